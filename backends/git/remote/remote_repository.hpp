#pragma once

#include <memory>
#include <string>

#include "backends/git/objects/object_store.hpp"
#include "backends/git/repository.hpp"

namespace tandem::detail {

/// Opens a repository on a server, given its normalised URL. The call uses neither the network nor
/// the disk: the local clone is created when it is first needed.
[[nodiscard]] std::unique_ptr<Repository> open_remote(const GitSettings& settings,
                                                      ReaderPool& readers, const std::string& url);

}  // namespace tandem::detail
