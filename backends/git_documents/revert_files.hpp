#pragma once

#include <vector>

#include "backends/git/repository.hpp"
#include "documentstore/schema/collection.hpp"
#include "tandem/recovery.hpp"

namespace tandem::detail {

/// The edits that revert a commit, and the places where a later edit was kept instead.
struct FileRevert {
  std::vector<FileEdit> edits;
  std::vector<KeptEdit> kept;
};

/// Works out how to revert `commit` on top of the later commit `onto`, without losing what people
/// have committed in between. A file that nobody has touched since gets its old content back. In a
/// file that has been edited since, the change is reverted field by field, and the later edit wins
/// each conflict. An edited file that cannot be parsed stays as it is. If the commit switched a
/// project's file format, people's later edits are carried back into the old format.
[[nodiscard]] FileRevert revert_files(Objects& objects, const Collections& collections,
                                      const Commit& commit, const Oid& onto);

}  // namespace tandem::detail
