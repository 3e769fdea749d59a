#pragma once

#include <string>

#include "support/deadline.hpp"
#include "tandem/listener.hpp"

namespace tandem::detail {

/// Packs the loose objects and merges the smaller packs of a Git folder that has many of either.
/// Does nothing while another thread or process is repacking the same folder.
void repack_folder(const std::string& folder, const WaitLimit& wait_limit, Listener* listener);

}  // namespace tandem::detail
