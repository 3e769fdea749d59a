#include "versioning/merge_formats.hpp"

namespace tandem::detail {
namespace {

FileFormat merged_format(FileFormat base, FileFormat ours, FileFormat theirs) {
  return base == ours ? theirs : ours;
}

// An unknown base counts as JSON, so that YAML wins: a YAML folder can read the files of both
// sides.
FileFormat format_in(FolderFinder& finder, const MergeBase& base, std::string_view folder) {
  if (base.parts.empty()) return finder.format(base.unknown ? Oid{} : base.commit, folder);
  return merged_format(format_in(finder, base.parts[0], folder),
                       format_in(finder, base.parts[1], folder),
                       format_in(finder, base.parts[2], folder));
}

}  // namespace

MergeFormats::MergeFormats(Objects& objects, std::string_view folder, const MergeBase& common,
                           const Oid& our_commit, const Oid& their_commit) {
  FolderFinder finder(objects);
  base = format_in(finder, common, folder);
  ours = finder.format(our_commit, folder);
  theirs = finder.format(their_commit, folder);
  merged = merged_format(base, ours, theirs);
}

}  // namespace tandem::detail
