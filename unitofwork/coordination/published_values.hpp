#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "backends/git/objects/objects.hpp"
#include "documentstore/schema/collection.hpp"

// The documents that publish_values() keeps with each change. They are stored in the feed, and not
// looked up later, since rows are overwritten and Git prunes. A person's file is stored as it is,
// because the node that adopts a push may lack the collection's type or its migrations. The node
// that delivers the change decodes it.
namespace tandem::detail {

/// Each is empty if there is no document, and otherwise comes from one of the functions below.
struct PublishedValues {
  std::string before{};
  std::string after{};

  [[nodiscard]] bool empty() const { return before.empty() && after.empty(); }
};

[[nodiscard]] std::string publish_json(std::string_view json);
/// `syntax` is empty for a symbolic link or a submodule. A null blob gives empty text.
[[nodiscard]] std::string publish_file(Objects& objects, const Oid& blob,
                                       std::optional<FileFormat> syntax);
/// Stands for a document that exists but cannot be read.
[[nodiscard]] std::string publish_failure(std::string_view cause);

/// Decodes a value, migrating it if need be. Throws InvalidDocument or NewerFormat.
[[nodiscard]] Record read_published(const Collection& collection, std::string_view id,
                                    std::string_view value);

}  // namespace tandem::detail
