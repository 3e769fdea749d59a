#pragma once

#include <memory>
#include <string>

#include "backends/git/objects/object_store.hpp"
#include "backends/git/repository.hpp"

namespace tandem::detail {

/// Takes a normalised URL. Touches neither the network nor the disk.
[[nodiscard]] std::unique_ptr<Repository> open_remote(const GitSettings& settings,
                                                      ReaderPool& readers, const std::string& url);

}  // namespace tandem::detail
