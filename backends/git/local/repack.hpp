#pragma once

#include <string>

#include "support/deadline.hpp"
#include "tandem/listener.hpp"

namespace tandem::detail {

/// Repository::repack() for the Git folder at this path. Does nothing while another is at it.
void repack_folder(const std::string& folder, const WaitLimit& wait_limit, Listener* listener);

}  // namespace tandem::detail
