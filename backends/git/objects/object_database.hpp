#pragma once

#include <string>

struct git_odb;

namespace tandem::detail {

/// Lets libgit2 read an `objects` folder and its alternates. Negative on failure, as libgit2's
/// calls.
///
/// libgit2's own reader of loose objects never returns from a file that has been cut short, so
/// Tandem's reader takes its place.
[[nodiscard]] int add_object_folder(git_odb* database, const std::string& folder);

}  // namespace tandem::detail
