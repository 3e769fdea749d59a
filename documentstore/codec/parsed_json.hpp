#pragma once

#include <simdjson.h>

#include <cstddef>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <string_view>

#include "documentstore/codec/fault.hpp"
#include "documentstore/types/value.hpp"
#include "tandem/limits.hpp"

// JSON that simdjson has parsed, and what decode.cpp does with it for normalise.cpp.
namespace tandem::detail {

using ParsedJson = simdjson::dom::element;

/// Parses `json`, and returns what `use` makes of it. Throws Fault.
template <class Use>
auto with_parsed(std::string_view json, Use use) {
  // Each thread reuses one parser. A parser never shrinks its buffers, so a large document gets a
  // temporary parser instead.
  constexpr std::size_t large = std::size_t{256} << 10U;
  thread_local std::unique_ptr<simdjson::dom::parser> kept;
  const bool reuse = json.size() <= large;
  // The thread's parser is moved out while in use, because decoding may re-enter this function to
  // parse a member's default.
  auto parser = reuse && kept ? std::move(kept)
                              : std::make_unique<simdjson::dom::parser>(limits::document_bytes);
  ParsedJson root;
  if (const auto error = parser->parse(json.data(), json.size()).get(root)) {
    throw Fault(concat("is not valid JSON: ", simdjson::error_message(error)));
  }
  auto result = use(root);
  if (reuse) kept = std::move(parser);
  return result;
}

/// Decodes one value. Throws Fault.
[[nodiscard]] Value decode_parsed(const Type& type, ParsedJson node);
/// Returns the position of the alternative that the tag in `node` names. Throws Fault.
[[nodiscard]] std::size_t tagged_alternative(const Type& type, ParsedJson node);

}  // namespace tandem::detail
