#pragma once

#include <string>
#include <string_view>

#include "documentstore/schema/collection.hpp"

// Converts a collection's declaration to and from JSON, which is called its description. The
// database and the JSON Schema files record that description, so that a program without the
// collection's C++ type, such as the `tandem` command, can read, check and index its documents.
namespace tandem::detail {

/// Returns the collection's description. `recorded` is the description that was stored earlier, if
/// any. A user's to_json may give different text for one value each time, so a default whose value
/// has not changed keeps its text from `recorded`. Throws UsageError for a default that cannot be
/// stored.
[[nodiscard]] std::string describe_collection(const Collection& collection,
                                              std::string_view recorded = {});

/// Rebuilds a declaration from a description, with a type made at run time that stores the same
/// JSON. The application's code is not available, so every validation rule passes, and each
/// migration has a null step.
[[nodiscard]] Declaration declaration_from(std::string_view description);

/// Whether a description has publish_values(). This is quicker than declaration_from().
[[nodiscard]] bool publishes_values(std::string_view description);

}  // namespace tandem::detail
