#include "backends/git/objects/object_files.hpp"

#include <libdeflate.h>

#include <algorithm>
#include <new>
#include <numeric>
#include <set>

#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// More objects than this are written as a pack. A pack needs only three syncs, which then saves
/// more time than one more pack costs the repository's readers.
constexpr std::size_t most_loose_objects = 32;

class Deflater {
 public:
  explicit Deflater(std::size_t worth_compressing) : worth_compressing_(worth_compressing) {}

  void append(std::string& out, std::string_view bytes, ObjectKind kind) {
    // Trees are stored without compression, because they consist mostly of hashes.
    const bool compress = kind != ObjectKind::tree && bytes.size() > worth_compressing_;
    auto& compressor = compress ? fast_ : storing_;
    if (!compressor) compressor.reset(libdeflate_alloc_compressor(compress ? 1 : 0));
    if (!compressor) throw std::bad_alloc();
    const auto start = out.size();
    const auto room = libdeflate_zlib_compress_bound(compressor.get(), bytes.size());
    out.resize(start + room);
    out.resize(start + libdeflate_zlib_compress(compressor.get(), bytes.data(), bytes.size(),
                                                &out[start], room));
  }

 private:
  using Compressor = std::unique_ptr<libdeflate_compressor, decltype(&libdeflate_free_compressor)>;
  std::size_t worth_compressing_;
  Compressor fast_{nullptr, libdeflate_free_compressor};
  Compressor storing_{nullptr, libdeflate_free_compressor};
};

void write_loose(const ObjectFolder& folder, std::span<const NewObject> objects) {
  const bool synced = folder.durability == Durability::synced;
  // Small loose objects are not compressed. A file takes a whole disk block anyway, and Git
  // compresses the object again when it packs it.
  Deflater deflater(4096);
  std::vector<PendingFile> files;
  std::set<std::string> fanouts;
  for (const auto& object : objects) {
    std::string bytes;
    const auto content = object.content();
    deflater.append(bytes, object_header(object.kind, content.size()).append(content), object.kind);
    const auto& fanout =
        *fanouts.insert(concat(folder.path, '/', object.id.hex().substr(0, 2))).first;
    files.emplace_back(fanout, "tmp_obj_", 0444, folder.sharing).append(bytes);
  }
  if (synced) {
    for (auto& file : files) file.start_sync();
    for (auto& file : files) file.sync();
  }
  for (std::size_t i = 0; i < files.size(); ++i) files[i].publish(folder.loose_path(objects[i].id));
  if (!synced) return;
  for (const auto& fanout : fanouts) sync_path(fanout);
  // The `objects` folder is synced even if this call created no subfolder, because the process that
  // created a subfolder may have died before syncing it.
  sync_path(folder.path);
}

template <class Number>
void append_big_endian(std::string& out, Number number) {
  for (auto shift = sizeof number * 8; shift != 0; shift -= 8) {
    out += static_cast<char>(number >> (shift - 8));
  }
}

struct PackEntry {
  Oid id;
  std::uint32_t position = 0;
  std::uint32_t checksum = 0;
  std::uint64_t offset = 0;
};

/// Returns one pack entry for each distinct object, sorted by id.
std::vector<PackEntry> pack_entries(std::span<const NewObject> objects) {
  std::vector<PackEntry> entries;
  entries.reserve(objects.size());
  for (const auto& object : objects) {
    entries.push_back({object.id, static_cast<std::uint32_t>(entries.size())});
  }
  std::ranges::sort(entries, {}, [](const PackEntry& entry) { return bytes_of(entry.id); });
  const auto repeats = std::ranges::unique(entries, {}, &PackEntry::id);
  entries.erase(repeats.begin(), repeats.end());
  return entries;
}

void append_pack_header(std::string& out, ObjectKind kind, std::size_t size) {
  std::size_t byte = static_cast<std::size_t>(kind) << 4U | (size & 15U);
  for (size >>= 4U; size != 0; size >>= 7U) {
    out += static_cast<char>(byte | 0x80U);
    byte = size & 0x7FU;
  }
  out += static_cast<char>(byte);
}

/// Writes the objects to a pack file, and returns the pack's checksum. Records the offset and the
/// CRC of each object in `entries`.
Oid stream_pack(PendingFile& file, std::span<const NewObject> objects, std::span<PackEntry> entries,
                Durability durability) {
  constexpr std::size_t chunk = std::size_t{1} << 20U;
  std::vector<PackEntry*> entry_of(objects.size());
  for (auto& entry : entries) entry_of[entry.position] = &entry;
  // Even small objects are compressed in a pack, because Git copies a pack's bytes unchanged into
  // every push and every later pack.
  Deflater deflater(256);
  Sha1 hash;
  std::uint64_t written = 0;
  std::string buffer = "PACK";
  append_big_endian(buffer, std::uint32_t{2});
  append_big_endian(buffer, static_cast<std::uint32_t>(entries.size()));
  for (std::size_t i = 0; i < objects.size(); ++i) {
    if (entry_of[i] == nullptr) continue;
    const auto start = buffer.size();
    append_pack_header(buffer, objects[i].kind, objects[i].content().size());
    deflater.append(buffer, objects[i].content(), objects[i].kind);
    entry_of[i]->offset = written + start;
    entry_of[i]->checksum = libdeflate_crc32(0, &buffer[start], buffer.size() - start);
    if (buffer.size() < chunk) continue;
    hash.add(buffer);
    file.append(buffer);
    if (durability == Durability::synced) file.start_sync();
    written += buffer.size();
    buffer.clear();
  }
  hash.add(buffer);
  const auto checksum = hash.finish();
  file.append(buffer.append(bytes_of(checksum)));
  return checksum;
}

/// Builds a pack's index in version 2 of the format, which gitformat-pack(5) describes.
std::string pack_index(std::span<const PackEntry> entries, const Oid& pack) {
  constexpr std::uint32_t far = 0x80000000;
  std::string index = "\377tOc";
  append_big_endian(index, std::uint32_t{2});
  std::array<std::uint32_t, 256> fanout{};
  for (const auto& entry : entries) ++fanout.at(entry.id.bytes[0]);
  std::partial_sum(fanout.begin(), fanout.end(), fanout.begin());
  for (const auto count : fanout) append_big_endian(index, count);
  for (const auto& entry : entries) index += bytes_of(entry.id);
  for (const auto& entry : entries) append_big_endian(index, entry.checksum);
  std::string far_offsets;
  for (const auto& entry : entries) {
    const auto slot = entry.offset < far ? entry.offset : far | far_offsets.size() / 8;
    append_big_endian(index, static_cast<std::uint32_t>(slot));
    if (entry.offset >= far) append_big_endian(far_offsets, entry.offset);
  }
  index.append(far_offsets).append(bytes_of(pack));
  Sha1 hash;
  hash.add(index);
  return index.append(bytes_of(hash.finish()));
}

void write_pack(const ObjectFolder& folder, std::span<const NewObject> objects) {
  const bool synced = folder.durability == Durability::synced;
  const auto packs = folder.path + "/pack";
  auto entries = pack_entries(objects);
  PendingFile pack(packs, "tmp_new_pack_", 0444, folder.sharing);
  const auto checksum = stream_pack(pack, objects, entries, folder.durability);
  PendingFile index(packs, "tmp_idx_", 0444, folder.sharing);
  index.append(pack_index(entries, checksum));
  if (synced) {
    index.start_sync();
    pack.sync();
    index.sync();
  }
  // Readers discover a pack through its index, so the index is renamed into place last.
  const auto name = concat(packs, "/pack-", checksum.hex());
  pack.publish(name + ".pack");
  try {
    index.publish(name + ".idx");
  } catch (const Unavailable&) {
    if (!FileStamp::of(name + ".idx")) remove_file(name + ".pack");
    throw;
  }
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const auto fanout = entries[i].id.bytes[0];
    if (i == 0 || fanout != entries[i - 1].id.bytes[0]) remove_empty_objects(folder.path, fanout);
  }
  if (!synced) return;
  sync_path(packs);
  sync_path(folder.path);
}

}  // namespace

std::string ObjectFolder::loose_path(const Oid& id) const {
  return concat(path, '/', id.hex().insert(2, 1, '/'));
}

std::vector<std::string> pack_names(const std::string& folder) {
  std::vector<std::string> packs;
  for (const auto& name : names_in(folder + "/pack")) {
    // Git gives a pack a name that starts with a dot until a repack has finished.
    if (name.ends_with(".idx") && !name.starts_with('.'))
      packs.push_back(name.substr(0, name.rfind('.')));
  }
  return packs;
}

void remove_empty_objects(const std::string& folder, unsigned char first_byte) {
  const auto fanout = concat(folder, '/', to_hex(std::string(1, static_cast<char>(first_byte))));
  for (const auto& name : names_in(fanout)) {
    // A temporary file may be empty because its writer is still at work, so leave it alone.
    if (name.starts_with("tmp_")) continue;
    const auto path = concat(fanout, '/', name);
    if (const auto stamp = FileStamp::of(path); stamp && stamp.size == 0) remove_file(path);
  }
}

void write_objects(const ObjectFolder& folder, std::span<const NewObject> objects) {
  if (objects.size() <= most_loose_objects) {
    write_loose(folder, objects);
  } else {
    write_pack(folder, objects);
  }
}

}  // namespace tandem::detail
