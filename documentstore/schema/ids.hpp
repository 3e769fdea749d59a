#pragma once

#include <optional>
#include <string>
#include <string_view>

// Ids, and the file names that stand for them. A name keeps the id's letters (of any script and
// either case), digits and harmless punctuation; every other byte is `%XX`. Names are safe for
// `git fsck --strict`, Windows and macOS, and never start with a dot.
namespace tandem::detail {

/// Why no backend stores this id (it is empty, too long, or has a NUL or invalid UTF-8), or
/// nothing.
[[nodiscard]] std::optional<std::string> id_fault(std::string_view id);

/// `<escaped id>.json`.
[[nodiscard]] std::string file_name(std::string_view id);
/// `<escaped id>~<hash of the id>.json`: for an id whose file_name() would be the same file as a
/// neighbour's on a file system that ignores case or normal form.
[[nodiscard]] std::string distinct_file_name(std::string_view id);
/// Equal for two names that such a file system takes for one.
[[nodiscard]] std::string folded_name(std::string_view name);

/// Whether a file is meant as a document: it ends in `.json`, in any case, and is not hidden.
[[nodiscard]] bool is_document_name(std::string_view name);
/// The id that such a name stands for. People's spellings count: what need not be escaped may be,
/// what should be need not be, and a `%` or `~` that is not Tandem's is itself. The result may have
/// an id_fault().
[[nodiscard]] std::string id_of_file(std::string_view name);

/// The subfolder of a sharded collection that holds the id: the first two digits of its SHA-1.
[[nodiscard]] std::string shard_of(std::string_view id);

/// A project's folder as the catalogue keeps it: `/` between parts and at neither end, with `.` and
/// empty parts dropped; empty for the root. Throws UsageError for `..`, `.git` in any disguise, a
/// backslash, or a part that Windows or macOS cannot check out.
[[nodiscard]] std::string normalise_folder(std::string_view folder);
/// Whether a file or folder of this name checks out as it is on Windows and macOS.
[[nodiscard]] bool is_portable_name(std::string_view name);

}  // namespace tandem::detail
