#include "backends/git/objects/pack_file.hpp"

#include <algorithm>
#include <cerrno>

#include "backends/git/objects/oid.hpp"

namespace tandem::detail {
namespace {

/// A file that has just been removed gives no descriptor, and so reads as damaged.
Descriptor open_pack_file(const std::string& path) {
  auto file = open_to_read(path);
  if (!file && errno != ENOENT) throw_file_error("open", path);
  return file;
}

/// Reads the SHA-1 checksum that starts `back` bytes before the end of a file. Returns the null id
/// if the file is too short.
Oid trailing_checksum(const Descriptor& file, const FileStamp& stamp, std::int64_t back) {
  Oid checksum;
  const auto count = read_at(file, checksum.bytes.data(), sizeof checksum, stamp.size - back);
  return count == sizeof checksum ? checksum : Oid{};
}

bool matches_own_checksum(const Descriptor& file, const FileStamp& stamp, Cache& cache) {
  const auto checksum = trailing_checksum(file, stamp, sizeof(Oid));
  if (!checksum) return false;
  const Cache::Key key{checksum.bytes, stamp.inode};
  if (const auto checked = cache.find<FileStamp>(key); checked && *checked == stamp) return true;
  Sha1 hash;
  std::string chunk(std::size_t{64} << 10U, '\0');
  const auto end = stamp.size - std::int64_t{sizeof(Oid)};
  for (std::int64_t offset = 0, count = 0; offset != end; offset += count) {
    const auto left = static_cast<std::size_t>(end - offset);
    count = read_at(file, chunk.data(), std::min(left, chunk.size()), offset);
    if (count <= 0) return false;
    hash.add({chunk.data(), static_cast<std::size_t>(count)});
  }
  if (hash.finish() != checksum) return false;
  cache.keep(key, std::make_shared<const FileStamp>(stamp), sizeof stamp);
  return true;
}

}  // namespace

PackFile::PackFile(const std::string& stem)
    : pack_(stem + ".pack"),
      index_(stem + ".idx"),
      pack_stamp_(FileStamp::of(pack_)),
      index_stamp_(FileStamp::of(index_)) {}

bool PackFile::is_unchanged() const {
  return FileStamp::of(pack_) == pack_stamp_ && FileStamp::of(index_) == index_stamp_;
}

bool PackFile::is_safe_to_map(Cache& cache) const {
  const auto index = open_pack_file(index_);
  const auto checksum = trailing_checksum(open_pack_file(pack_), pack_stamp_, sizeof(Oid));
  return checksum && checksum == trailing_checksum(index, index_stamp_, 2 * sizeof(Oid)) &&
         matches_own_checksum(index, index_stamp_, cache);
}

bool PackFile::is_intact(Cache& cache) const {
  return matches_own_checksum(open_pack_file(pack_), pack_stamp_, cache);
}

}  // namespace tandem::detail
