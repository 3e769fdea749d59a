#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace tandem::detail {

/// Throws Unavailable for the current errno: "cannot <action> <path>: <reason>".
[[noreturn]] void throw_file_error(std::string_view action, std::string_view path);

class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  /// Never inherited by a child. On failure the result is false and errno says why.
  [[nodiscard]] static Descriptor open(const std::string& path, int flags, mode_t mode = 0);

  [[nodiscard]] int get() const { return number_; }
  explicit operator bool() const { return number_ >= 0; }

 private:
  int number_;
};

/// Changes when a file is replaced or altered. All zeros for a file that is absent.
struct FileStamp {
  std::uint64_t inode = 0;
  std::int64_t size = 0;
  std::int64_t changed = 0;

  [[nodiscard]] static FileStamp of(const std::string& path);
  /// Whether any later change is sure to give another stamp. Inode numbers are reused and file
  /// times are coarse, so a file that has only just changed can change again unnoticed.
  [[nodiscard]] bool is_settled() const;
  explicit operator bool() const { return inode != 0; }
  bool operator==(const FileStamp&) const = default;
};

/// What core.sharedRepository asks of new files and folders.
struct Sharing {
  mode_t bits = 0;
  /// The bits replace what the umask gave, rather than add to it.
  bool exact = false;

  [[nodiscard]] static Sharing parse(const std::string& setting);
  void apply(const Descriptor& file) const;
};

/// Whether a write must survive a power cut. A clone's need not.
enum class Durability { synced, cached };

/// A file under a temporary name, which is removed unless it is published.
class PendingFile {
 public:
  /// Makes `folder` too, but not its parent.
  PendingFile(const std::string& folder, std::string_view prefix, mode_t mode,
              const Sharing& sharing);
  PendingFile(PendingFile&&) noexcept = default;
  PendingFile& operator=(PendingFile&&) = delete;
  ~PendingFile();

  void append(std::string_view bytes);
  /// Starts writing to the disk, so that the waits of several files overlap.
  void start_sync();
  void sync();
  /// Replaces whatever has that name.
  void publish(const std::string& path);

 private:
  std::string path_;
  Descriptor file_;
};

/// Removes whatever is at its path, with all that is inside, when it ends.
class ScratchFolder {
 public:
  explicit ScratchFolder(std::string path) : path_(std::move(path)) {}
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder();

  [[nodiscard]] const std::string& path() const { return path_; }

 private:
  std::string path_;
};

void write_all(const Descriptor& file, std::string_view bytes, std::string_view path);
/// Nothing if no file is there.
[[nodiscard]] std::optional<std::string> read_file(const std::string& path);
/// The file's first line; empty if no file is there.
[[nodiscard]] std::string read_line(const std::string& path);
/// Empty if no folder is there.
[[nodiscard]] std::vector<std::string> names_in(const std::string& folder);
/// Syncs a file or a folder. One that has vanished is no error: `git gc` packs and removes both.
void sync_path(const std::string& path);
/// False, with errno set, unless something now has that name.
[[nodiscard]] bool make_folder(const std::string& path, const Sharing& sharing);
/// Gives `folder` the files and folders of a bare repository, keeping any objects and refs.
void lay_out_repository(const std::string& folder, std::string_view head, std::string_view config,
                        Durability durability);

}  // namespace tandem::detail
