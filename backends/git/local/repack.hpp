#pragma once

#include <string>

#include "support/deadline.hpp"
#include "tandem/listener.hpp"

namespace tandem::detail {

/// Runs `git repack` in a Git folder that has many loose objects or packs. Does nothing while
/// another thread or process is repacking the same folder.
void repack_folder(const std::string& folder, const WaitLimit& wait_limit, Listener* listener);

}  // namespace tandem::detail
