#include "backends/git_documents/stored_index.hpp"

#include <cstring>
#include <limits>
#include <mutex>
#include <unordered_map>

#include "documentstore/schema/declaration_json.hpp"
#include "support/os/program_identity.hpp"
#include "support/strings.hpp"

// The file holds, in the machine's byte order: the tree's id; the index's memory use; the
// unreadable ids; the misplaced names; the number of documents; for each order, the numbers of its
// documents; each document's offset; and the documents.
namespace tandem::detail {
namespace {

using Number = std::uint32_t;

void append_number(std::string& out, std::size_t value) {
  const auto number = static_cast<Number>(value);
  out.append(reinterpret_cast<const char*>(&number), sizeof number);
}

void append_sized(std::string& out, std::string_view text) {
  append_number(out, text.size());
  out += text;
}

/// Takes values from the front of some bytes, whose checksum has been verified.
struct IndexReader {
  std::string_view rest;

  std::string_view take(std::size_t size) {
    return std::exchange(rest, rest.substr(size)).substr(0, size);
  }
  std::size_t number() {
    Number value = 0;
    std::memcpy(&value, take(sizeof value).data(), sizeof value);
    return value;
  }
  std::string sized() { return std::string(take(number())); }
  Oid oid() {
    Oid id;
    std::memcpy(id.bytes.data(), take(id.bytes.size()).data(), id.bytes.size());
    return id;
  }
};

std::size_t number_at(std::string_view numbers, std::size_t position) {
  return IndexReader{numbers.substr(position * sizeof(Number))}.number();
}

/// The documents of a stored index. Each is decoded once, and shared by all orders. Thread-safe.
struct StoredDocuments {
  std::string file;
  std::string_view offsets{};
  std::string_view documents{};
  std::size_t keys = 0;
  std::mutex mutex{};
  std::unordered_map<std::size_t, IndexedPtr> decoded{};

  IndexedPtr at(std::size_t number) {
    const std::scoped_lock lock(mutex);
    auto& known = decoded[number];
    if (known) return known;
    IndexReader in{documents.substr(number_at(offsets, number))};
    IndexedDocument document{in.sized(), in.oid(), static_cast<FileFormat>(in.take(1).front()), {}};
    document.keys.reserve(keys);
    while (document.keys.size() + 1 < keys) document.keys.push_back(in.sized());
    document.keys.push_back(id_key(document.id));
    return known = std::make_shared<const IndexedDocument>(std::move(document));
  }
};

bool is_converted_by_program(const Type& type) {
  return type.own_json != nullptr || (type.conversion != nullptr &&
                                      type.conversion->source == ScalarConversion::Source::program);
}

std::string index_file_name(const DocumentFolder& folder) {
  // Change this whenever the file's layout does, or what Tandem reads from a document's file.
  constexpr int revision = 1;
  const auto& collection = folder.collection();
  // The program's own code may decide a document's keys, or whether it can be read.
  const bool runs_own_code = !collection.declared().migrations.empty() ||
                             reaches(collection.type(), is_converted_by_program);
  const auto name =
      concat(revision, '\n', folder.repository().location(), '\n', folder.path(), '\n',
             static_cast<int>(folder.format()), '\n', describe_collection(collection), '\n',
             runs_own_code ? program_identity() : "");
  return Oid::of_blob(name).hex() + ".index";
}

}  // namespace

std::shared_ptr<const FolderIndex> load_index(const DocumentFolder& folder) {
  const auto& disk = folder.repository().disk_cache();
  auto file = disk.is_enabled() ? disk.find(index_file_name(folder)) : std::nullopt;
  if (!file) return nullptr;
  const auto stored = std::make_shared<StoredDocuments>();
  stored->file = std::move(*file);
  stored->keys = folder.collection().indexes().size() + 1;
  IndexReader in{stored->file};
  FolderIndex index{in.oid()};
  index.bytes = in.number();
  for (auto* names : {&index.unreadable_ids, &index.misplaced_names}) {
    for (auto count = in.number(); count != 0; --count) names->insert(in.sized());
  }
  const auto size = in.number();
  std::vector<std::string_view> orders(stored->keys);
  for (auto& order : orders) order = in.take(size * sizeof(Number));
  stored->offsets = in.take(size * sizeof(Number));
  stored->documents = in.rest;
  for (const auto order : orders) {
    index.orders.emplace_back(index.orders.size(), size, [stored, order](std::size_t rank) {
      return stored->at(number_at(order, rank));
    });
  }
  index.file_bytes = stored->file.size();
  return std::make_shared<const FolderIndex>(std::move(index));
}

void store_index(const DocumentFolder& folder, const FolderIndex& index) {
  const auto& disk = folder.repository().disk_cache();
  if (!disk.is_enabled() || index.bytes > std::numeric_limits<Number>::max()) return;
  std::string out(bytes_of(index.tree));
  append_number(out, index.bytes);
  for (const auto* names : {&index.unreadable_ids, &index.misplaced_names}) {
    append_number(out, names->size());
    for (const auto& name : *names) append_sized(out, name);
  }
  const auto& by_id = index.orders.back();
  append_number(out, by_id.size());
  std::string offsets;
  std::string documents;
  std::unordered_map<const IndexedDocument*, std::size_t> numbers(by_id.size());
  for (std::size_t rank = 0; rank < by_id.size(); ++rank) {
    const auto& document = *by_id.at(rank);
    numbers.emplace(&document, rank);
    append_number(offsets, documents.size());
    append_sized(documents, document.id);
    documents.append(bytes_of(document.blob)) += static_cast<char>(document.syntax);
    for (std::size_t key = 0; key + 1 < document.keys.size(); ++key)
      append_sized(documents, document.keys[key]);
  }
  for (const auto& order : index.orders) {
    for (std::size_t rank = 0; rank < order.size(); ++rank)
      append_number(out, numbers.at(order.at(rank).get()));
  }
  disk.keep(index_file_name(folder), out.append(offsets).append(documents));
}

}  // namespace tandem::detail
