#pragma once

#include <string>

#include "documentstore/codec/converted.hpp"
#include "documentstore/codec/copy.hpp"
#include "documentstore/codec/decode.hpp"
#include "documentstore/codec/elements.hpp"
#include "documentstore/codec/encode.hpp"
#include "documentstore/codec/equality.hpp"
#include "documentstore/codec/fault.hpp"

// The codec converts between objects and strict, compact JSON. It is driven by Type descriptors, so
// it is compiled once for all document types. It never narrows or rounds: a value that cannot be
// read or written exactly is a Fault. This header includes the parts that most callers need.
//
// Each Kind of member has one case in the Encoder (encode.cpp), in the Decoder (decode.cpp), in
// the Normaliser (normalise.cpp), and in equal() (equality.cpp). A kind that holds other values
// also needs a case in the Copier, unshare(), heap_bytes(), secrets_in(), order_values() and
// reaches(). See tandem/detail/type.hpp for the rest.
namespace tandem::detail {

/// Returns the object as JSON. If a to_json or a Converter wrote part of the text, the text is
/// decoded again to check that it can be read back. Throws Fault if either step fails.
[[nodiscard]] std::string encode(const Type& type, const void* object);

}  // namespace tandem::detail
