#pragma once

#include <memory>
#include <string>

#include "backends/git/objects/object_store.hpp"
#include "backends/git/repository.hpp"

namespace tandem::detail {

/// Opens a repository on this machine. Throws UsageError if the path is not a usable repository.
[[nodiscard]] std::unique_ptr<Repository> open_local(const GitSettings& settings,
                                                     ReaderPool& readers, const std::string& path);
/// Creates a bare repository atomically. Does nothing if something already exists at the path.
void create_local(const std::string& path, const std::string& default_branch);

}  // namespace tandem::detail
