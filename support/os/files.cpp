#include "support/os/files.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <memory>
#include <system_error>

#include "support/os/random.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

constexpr std::int64_t nanoseconds_per_second = 1'000'000'000;

bool nothing_is_there() { return errno == ENOENT || errno == ENOTDIR; }

}  // namespace

void throw_file_error(std::string_view action, std::string_view path) {
  const int code = errno;
  const bool full = code == ENOSPC || code == EDQUOT;
  throw Unavailable(concat("cannot ", action, " ", path, ": ",
                           std::generic_category().message(code),
                           full ? "; free some space and try again" : ""));
}

Descriptor::~Descriptor() {
  const int pending = errno;
  if (number_ >= 0) ::close(number_);
  errno = pending;
}

Descriptor Descriptor::open(const std::string& path, int flags, unsigned mode) {
  return Descriptor(::open(path.c_str(), flags | O_CLOEXEC, mode));
}

FileStamp FileStamp::of(const std::string& path) {
  struct stat status{};
  if (::stat(path.c_str(), &status) != 0) {
    if (nothing_is_there()) return {};
    throw_file_error("examine", path);
  }
  return {status.st_ino, status.st_size,
          (status.st_ctim.tv_sec * nanoseconds_per_second) + status.st_ctim.tv_nsec};
}

bool FileStamp::is_reliable() const {
  using namespace std::chrono_literals;
  const auto tick = changed % nanoseconds_per_second == 0 ? 2100ms : 25ms;
  return std::chrono::system_clock::now().time_since_epoch() >
         std::chrono::nanoseconds(changed) + tick;
}

void Sharing::apply(const Descriptor& file) const {
  struct stat status{};
  if (bits == 0 || ::fstat(file.get(), &status) != 0) return;
  mode_t wanted = (status.st_mode & S_IWUSR) != 0 ? bits : bits & ~0222U;
  if (S_ISDIR(status.st_mode)) wanted |= (wanted & 0444U) >> 2U | S_ISGID;
  (void)::fchmod(file.get(), (status.st_mode & (exact ? 07000U : 07777U)) | wanted);
}

PendingFile::PendingFile(const std::string& folder, std::string_view prefix, unsigned mode,
                         const Sharing& sharing)
    : path_(concat(folder, '/', prefix, token_text(random_token()))) {
  // Creating the file is retried because `git gc` removes any folder that it finds empty, even one
  // that was made a moment ago.
  for (int tries = 0; !(file_ = Descriptor::open(path_, O_WRONLY | O_CREAT | O_EXCL, mode));) {
    if (errno != ENOENT || ++tries > 10 || !make_folder(folder, sharing)) {
      throw_file_error("create a file in", folder);
    }
  }
  sharing.apply(file_);
}

PendingFile::~PendingFile() {
  if (file_) remove_file(path_);
}

void PendingFile::append(std::string_view bytes) { write_all(file_, bytes, path_); }

void PendingFile::start_sync() {
  (void)::sync_file_range(file_.get(), 0, 0, SYNC_FILE_RANGE_WRITE);
}

void PendingFile::sync() {
  if (::fdatasync(file_.get()) != 0) throw_file_error("sync", path_);
}

void PendingFile::publish(const std::string& path) {
  if (!rename_path(path_, path)) throw_file_error("create", path);
  file_ = Descriptor();
}

Descriptor open_to_read(const std::string& path) { return Descriptor::open(path, O_RDONLY); }

bool has_free_descriptor() { return static_cast<bool>(Descriptor::open("/", O_PATH)); }

std::int64_t read_at(const Descriptor& file, void* into, std::size_t size, std::int64_t offset) {
  return ::pread(file.get(), into, size, offset);
}

void write_all(const Descriptor& file, std::string_view bytes, std::string_view path) {
  while (!bytes.empty()) {
    const auto written = ::write(file.get(), bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) throw_file_error("write", path);
    if (written > 0) bytes.remove_prefix(static_cast<std::size_t>(written));
  }
}

std::optional<std::string> read_file(const std::string& path) {
  const auto file = open_to_read(path);
  if (!file && nothing_is_there()) return std::nullopt;
  if (!file) throw_file_error("open", path);
  std::string content;
  for (std::size_t size = 0;;) {
    if (size == content.size()) content.resize((size * 4) + 256);
    const auto count = ::read(file.get(), &content[size], content.size() - size);
    if (count == 0) return content.erase(size);
    if (count > 0) {
      size += static_cast<std::size_t>(count);
    } else if (errno == EISDIR) {
      return std::nullopt;
    } else if (errno != EINTR) {
      throw_file_error("read", path);
    }
  }
}

std::string read_line(const std::string& path) {
  const auto content = read_file(path).value_or("");
  return content.substr(0, content.find_first_of("\r\n"));
}

std::vector<std::string> names_in(const std::string& folder) {
  const auto close = [](DIR* open) { ::closedir(open); };
  const std::unique_ptr<DIR, decltype(close)> listing(::opendir(folder.c_str()), close);
  if (!listing && nothing_is_there()) return {};
  if (!listing) throw_file_error("list", folder);
  std::vector<std::string> names;
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread uses this directory stream.
  while (const auto* entry = ::readdir(listing.get())) {
    const std::string_view name = static_cast<const char*>(entry->d_name);
    if (name != "." && name != "..") names.emplace_back(name);
  }
  return names;
}

void sync_file(const Descriptor& file, std::string_view path) {
  if (::fsync(file.get()) != 0) throw_file_error("sync", path);
}

void sync_path(const std::string& path) {
  const auto file = open_to_read(path);
  if (!file && nothing_is_there()) return;
  // fsync fails with EINVAL on file systems that cannot sync a folder, which is not an error.
  if (!file || (::fsync(file.get()) != 0 && errno != EINVAL)) throw_file_error("sync", path);
}

void sync_file_system(const std::string& path) {
  const auto file = open_to_read(path);
  if (!file || ::syncfs(file.get()) != 0) throw_file_error("sync", path);
}

bool make_folder(const std::string& path, const Sharing& sharing) {
  if (::mkdir(path.c_str(), 0777) != 0) return errno == EEXIST;
  if (sharing.bits != 0) sharing.apply(open_to_read(path));
  return true;
}

bool can_read_folder(const std::string& path) { return ::access(path.c_str(), R_OK | X_OK) == 0; }

bool is_owned_by_user(const std::string& path) {
  struct stat status{};
  return ::stat(path.c_str(), &status) == 0 && status.st_uid == ::geteuid();
}

bool make_symlink(const std::string& target, const std::string& path) {
  return ::symlink(target.c_str(), path.c_str()) == 0;
}

bool rename_path(const std::string& from, const std::string& to) {
  return std::rename(from.c_str(), to.c_str()) == 0;
}

bool remove_file(const std::string& path) { return ::unlink(path.c_str()) == 0; }
bool remove_empty_folder(const std::string& path) { return ::rmdir(path.c_str()) == 0; }

void remove_tree(const std::string& path) {
  std::error_code ignored;
  std::filesystem::remove_all(path, ignored);
}

std::string make_temporary_folder() {
  auto name = (std::filesystem::temp_directory_path() / "tandem-XXXXXX").string();
  if (::mkdtemp(name.data()) != nullptr) return std::filesystem::canonical(name);
  throw Unavailable("cannot make the temporary folder " + name);
}

}  // namespace tandem::detail
