#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "tandem/file_format.hpp"

// Document ids, and the names of the files that hold documents in Git. A file name keeps the id's
// letters (of any script and either case), digits and harmless punctuation, and writes every other
// byte as `%XX`. The names are safe for `git fsck --strict`, Windows and macOS, and never start
// with a dot.
namespace tandem::detail {

/// Returns the reason why an id is invalid (it is empty, too long, or has a NUL or invalid UTF-8),
/// or std::nullopt for a valid id.
[[nodiscard]] std::optional<std::string> id_fault(std::string_view id);

/// Returns the usual name for a new document's file: `<escaped id>.json` or `.yaml`.
[[nodiscard]] std::string file_name(std::string_view id, FileFormat format = FileFormat::json);
/// Returns `<escaped id>~<hash of the id>.json`. This name is used when file_name() would collide
/// with another file on a file system that ignores case or Unicode normal form.
[[nodiscard]] std::string distinct_file_name(std::string_view id,
                                             FileFormat format = FileFormat::json);
/// Folds a file name so that two names are equal if a file system that ignores case or Unicode
/// normal form would treat them as one file.
[[nodiscard]] std::string folded_name(std::string_view name);

/// Whether a file is meant as a document: it has an extension, in any case, that a folder of this
/// format reads, and is not hidden.
[[nodiscard]] bool is_document_name(std::string_view name, FileFormat folder);
/// Returns the id that a document's file name stands for. Names that people chose are accepted: a
/// character may be escaped needlessly or not at all, and a `%` or `~` that Tandem would not have
/// written stands for itself. The result may be an invalid id; see id_fault().
[[nodiscard]] std::string id_of_file(std::string_view name);

/// Returns the subfolder of a sharded collection that holds an id: the first two hex digits of the
/// id's SHA-1.
[[nodiscard]] std::string shard_of(std::string_view id);

/// Normalises the path of a project's folder for the catalogue: `/` between parts and at neither
/// end, no `.` or empty parts, and empty for the root. Throws UsageError for `..`, any spelling of
/// `.git`, a backslash, or a part that Windows or macOS cannot check out.
[[nodiscard]] std::string normalise_folder(std::string_view folder);
/// Whether a file or folder of this name checks out as it is on Windows and macOS.
[[nodiscard]] bool is_portable_name(std::string_view name);

}  // namespace tandem::detail
