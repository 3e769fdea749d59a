#pragma once

#include <string>
#include <string_view>

#include "documentstore/schema/collection.hpp"

// A collection as JSON, so that a program without its C++ type can read, check and index it.
namespace tandem::detail {

/// A type's own to_json may give another text each time, so a default that the `recorded`
/// description has too keeps its text from there. Throws UsageError for one that cannot be stored.
[[nodiscard]] std::string describe_collection(const Collection& collection,
                                              std::string_view recorded = {});

/// The declaration that a description was made from, with a type made at run time that stores the
/// same JSON. Its rules hold always, and its migrations have no step.
[[nodiscard]] Declaration declaration_from(std::string_view description);

}  // namespace tandem::detail
