#pragma once

#include <string_view>

#include "backends/git_documents/project_folder.hpp"
#include "versioning/ancestry.hpp"

namespace tandem::detail {

/// The file format of one project's folder in each commit of a merge, and in its result. A switch
/// of format merges like any other change: the result has the format of the side that switched.
struct MergeFormats {
  MergeFormats(Objects& objects, std::string_view folder, const MergeBase& common,
               const Oid& our_commit, const Oid& their_commit);

  FileFormat base;
  FileFormat ours;
  FileFormat theirs;
  FileFormat merged;

  /// Whether the sides differ, so that one side's files must be converted.
  [[nodiscard]] bool cross() const { return ours != theirs; }
  /// The format by whose rules a path names a document on either side.
  [[nodiscard]] FileFormat widest() const { return cross() ? FileFormat::yaml : ours; }
  /// Whether documents may need merging whose paths their side has not changed.
  [[nodiscard]] bool affect_every_document() const { return theirs != base; }
};

}  // namespace tandem::detail
