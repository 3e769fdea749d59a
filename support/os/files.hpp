#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace tandem::detail {

/// Throws Unavailable for the current errno, with the message "cannot <action> <path>: <reason>".
[[noreturn]] void throw_file_error(std::string_view action, std::string_view path);

/// Owns a file descriptor and closes it on destruction, without changing errno.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  /// Opens a file with the flags of open(2). Child processes do not inherit the descriptor. On
  /// failure the result is false and errno is set.
  [[nodiscard]] static Descriptor open(const std::string& path, int flags, unsigned mode = 0);

  [[nodiscard]] int get() const { return number_; }
  explicit operator bool() const { return number_ >= 0; }

 private:
  int number_;
};

/// A file's inode number, size and change time, which together show whether the file has been
/// replaced or modified. All three are zero for a file that does not exist.
struct FileStamp {
  std::uint64_t inode = 0;
  std::int64_t size = 0;
  std::int64_t changed = 0;

  [[nodiscard]] static FileStamp of(const std::string& path);
  /// Whether any later change to the file is sure to produce a different stamp. Inode numbers are
  /// reused and file times are coarse, so a file that has only just changed can change again
  /// without changing its stamp.
  [[nodiscard]] bool is_reliable() const;
  explicit operator bool() const { return inode != 0; }
  bool operator==(const FileStamp&) const = default;
};

/// The permissions that Git's core.sharedRepository setting requires of new files and folders.
struct Sharing {
  unsigned bits = 0;
  /// Whether `bits` replace the permissions that the umask gave, instead of adding to them.
  bool exact = false;

  void apply(const Descriptor& file) const;
};

/// A file that is written under a temporary name and then renamed into place, so that readers never
/// see it half-written. The destructor removes the file unless publish() has been called.
class PendingFile {
 public:
  /// Creates the temporary file in `folder`. Also creates `folder` if need be, but not its parent.
  PendingFile(const std::string& folder, std::string_view prefix, unsigned mode,
              const Sharing& sharing);
  PendingFile(PendingFile&&) noexcept = default;
  PendingFile& operator=(PendingFile&&) = delete;
  ~PendingFile();

  void append(std::string_view bytes);
  /// Starts flushing the file to the disk without waiting, so that several files flush in parallel.
  void start_sync();
  void sync();
  /// Renames the file to `path`, replacing any file of that name.
  void publish(const std::string& path);

 private:
  std::string path_;
  Descriptor file_;
};

/// Removes a file, or a folder with all that it holds. Failures are ignored.
void remove_tree(const std::string& path);

/// A temporary path. The destructor removes the file or the folder tree that is at the path.
class ScratchPath {
 public:
  explicit ScratchPath(std::string path) : path_(std::move(path)) {}
  ScratchPath(const ScratchPath&) = delete;
  ScratchPath& operator=(const ScratchPath&) = delete;
  ~ScratchPath() { remove_tree(path_); }

  [[nodiscard]] const std::string& path() const { return path_; }

 private:
  std::string path_;
};

/// Writes all the bytes, or throws Unavailable. `path` is only for the error message.
void write_all(const Descriptor& file, std::string_view bytes, std::string_view path);
/// Returns the file's content, or std::nullopt if no file is at the path.
[[nodiscard]] std::optional<std::string> read_file(const std::string& path);
/// Returns the file's first line, or an empty string if no file is at the path.
[[nodiscard]] std::string read_line(const std::string& path);
/// Lists the names of a folder's entries. The list is empty if no folder is at the path.
[[nodiscard]] std::vector<std::string> names_in(const std::string& folder);
/// Flushes an open file's content and metadata to the disk. `path` is only for the error message.
void sync_file(const Descriptor& file, std::string_view path);
/// Flushes a file or a folder to the disk. A path that no longer exists is not an error, because
/// `git gc` may pack and remove files and folders at any time.
void sync_path(const std::string& path);
/// Flushes everything on the file system that holds the path, whichever program wrote it.
void sync_file_system(const std::string& path);
/// Whether the path exists and belongs to the user that this process runs as.
[[nodiscard]] bool is_owned_by_user(const std::string& path);
/// Creates a folder with a unique name in the system's temporary folder, and returns its canonical
/// path. The caller must remove the folder.
[[nodiscard]] std::string make_temporary_folder();

// The functions below do not throw. On failure they set errno and return a false or negative value.

/// Opens a file or a folder for reading.
[[nodiscard]] Descriptor open_to_read(const std::string& path);
/// Whether the process is below its limit on open files.
[[nodiscard]] bool has_free_descriptor();
/// Reads up to `size` bytes from the given offset in a file, and returns the number of bytes read.
[[nodiscard]] std::int64_t read_at(const Descriptor& file, void* into, std::size_t size,
                                   std::int64_t offset);
/// Whether this process has permission to list the folder and to enter it.
[[nodiscard]] bool can_read_folder(const std::string& path);
/// Creates a folder. The call also succeeds if something already exists at the path.
[[nodiscard]] bool make_folder(const std::string& path, const Sharing& sharing);
[[nodiscard]] bool make_symlink(const std::string& target, const std::string& path);
/// Renames a file or a folder atomically, replacing any file or empty folder at `to`.
[[nodiscard]] bool rename_path(const std::string& from, const std::string& to);
bool remove_file(const std::string& path);
bool remove_empty_folder(const std::string& path);

}  // namespace tandem::detail
