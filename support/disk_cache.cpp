#include "support/disk_cache.hpp"

#include <libdeflate.h>

#include <algorithm>
#include <filesystem>
#include <utility>
#include <vector>

#include "support/os/files.hpp"
#include "support/os/random.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

constexpr std::size_t checksum_size = 16;

/// It covers the name too, so that a file cannot pass for another.
std::string checksum_of(std::string_view name, std::string_view bytes) {
  const auto start = libdeflate_crc32(0, name.data(), name.size());
  const std::int64_t crc = libdeflate_crc32(start, bytes.data(), bytes.size());
  return token_text(crc | static_cast<std::int64_t>((bytes.size() & 0x7fffffffU) << 32U));
}

}  // namespace

std::optional<std::string> DiskCache::find(const std::string& name) const {
  if (!is_enabled()) return std::nullopt;
  const auto path = concat(folder_, '/', name);
  const auto size = FileStamp::of(path).size;
  if (std::cmp_less(size, checksum_size) || std::cmp_greater(size, budget_)) return std::nullopt;
  std::string bytes(static_cast<std::size_t>(size), '\0');
  if (read_at(open_to_read(path), bytes.data(), bytes.size(), 0) != size) return std::nullopt;
  const auto checksum = bytes.substr(bytes.size() - checksum_size);
  bytes.resize(bytes.size() - checksum_size);
  if (checksum != checksum_of(name, bytes)) return std::nullopt;
  return bytes;
}

void DiskCache::keep(const std::string& name, std::string_view bytes) const try {
  if (!is_enabled() || bytes.size() + checksum_size > budget_) return;
  std::error_code ignored;
  std::filesystem::create_directories(folder_, ignored);
  make_room(bytes.size() + checksum_size, name);
  constexpr unsigned mode = 0666;
  PendingFile file(folder_, "partial-", mode, {});
  file.append(bytes);
  file.append(checksum_of(name, bytes));
  file.publish(concat(folder_, '/', name));
} catch (const Unavailable&) {  // NOLINT(bugprone-empty-catch): a full disk only costs time later.
}

void DiskCache::make_room(std::size_t bytes, const std::string& replaced) const {
  std::vector<std::pair<FileStamp, std::string>> files;
  for (const auto& name : names_in(folder_)) {
    if (name == replaced) continue;
    auto path = concat(folder_, '/', name);
    const auto stamp = FileStamp::of(path);
    bytes += static_cast<std::size_t>(stamp.size);
    files.emplace_back(stamp, std::move(path));
  }
  std::ranges::sort(files, {}, [](const auto& file) { return file.first.changed; });
  for (const auto& [stamp, path] : files) {
    if (bytes <= budget_) return;
    remove_file(path);
    bytes -= static_cast<std::size_t>(stamp.size);
  }
}

}  // namespace tandem::detail
