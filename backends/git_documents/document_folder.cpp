#include "backends/git_documents/document_folder.hpp"

#include <algorithm>

#include "documentstore/codec/heap_bytes.hpp"
#include "documentstore/schema/ids.hpp"
#include "support/strings.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

// Whether an id is "simple": it needs no escaping or case folding, so its file can be looked up
// directly by name. Most ids are simple, which keeps most files out of a Listing.
bool is_simple(std::string_view stem) {
  return !stem.empty() && std::ranges::all_of(stem, [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c == '-' || c == '_';
  });
}

bool is_simple_name(std::string_view name, FileFormat format) {
  const auto extension = text::syntax_for(format).extension;
  return name.ends_with(extension) && is_simple(name.substr(0, name.size() - extension.size()));
}

}  // namespace

// An index of the document files in one Git tree whose names cannot be derived directly from their
// ids, because they have capitals, escapes or other special characters, or not the usual
// extension of the folder's format.
struct DocumentFolder::Listing {
  std::multimap<std::string, std::string, std::less<>> names_by_id;
  std::unordered_set<std::string> folded;
  bool has_shards = false;
};

std::string path_in(std::string_view folder, std::string_view name) {
  return folder.empty() ? std::string(name) : concat(folder, '/', name);
}

bool is_shard_name(std::string_view name) {
  return name.size() == 2 && name.find_first_not_of("0123456789abcdef") == std::string_view::npos;
}

std::optional<std::string> id_at(std::string_view path, FileFormat format) {
  if (path.size() > 2 && path[2] == '/' && is_shard_name(path.substr(0, 2))) path.remove_prefix(3);
  if (path.find('/') != std::string_view::npos || !is_document_name(path, format))
    return std::nullopt;
  return id_of_file(path);
}

std::optional<FileFormat> syntax_of_file(std::string_view path, const Object& object) {
  if (object.mode == FileMode::link || object.mode == FileMode::submodule) return std::nullopt;
  return text::syntax_of(path).format;
}

std::map<std::string, BlobChange> changed_documents(Objects& objects, const CollectionTree& before,
                                                    const CollectionTree& after) {
  std::map<std::string, BlobChange> changes;
  const auto compare = [&](const Oid& from, const Oid& to, FileFormat format) {
    diff_trees(objects, from, to,
               [&](const std::string& path, const Object& was, const Object& is) {
                 auto id = id_at(path, format);
                 if (!id || id_fault(*id)) return;
                 auto& change = changes[std::move(*id)];
                 if (was)
                   std::tie(change.before, change.syntax_before) =
                       std::pair(was.id, syntax_of_file(path, was));
                 if (is)
                   std::tie(change.after, change.syntax_after) =
                       std::pair(is.id, syntax_of_file(path, is));
               });
  };
  if (before.format == after.format) {
    compare(before.tree, after.tree, after.format);
  } else {
    // A file that both trees have may be a document in only one of them.
    compare(before.tree, {}, before.format);
    compare({}, after.tree, after.format);
  }
  std::erase_if(changes, [](const auto& each) { return each.second.before == each.second.after; });
  return changes;
}

DocumentFolder::DocumentFolder(Repository& repository, Cache& cache, const Collection& collection,
                               CollectionTree contents, Origin origin)
    : repository_(&repository),
      cache_(&cache),
      collection_(&collection),
      contents_(contents),
      origin_(std::move(origin)) {}

Origin DocumentFolder::origin_of(std::string_view name) const {
  return {path_in(origin_.file, name), origin_.place};
}

DocumentFolder::ListedTree DocumentFolder::list_tree(const Oid& tree) const {
  const Cache::Key key{tree.bytes, static_cast<std::uint64_t>(format())};
  ListedTree found{repository_->objects().tree(tree), cache_->find<Listing>(key)};
  if (found.listing) return found;
  auto listing = std::make_shared<Listing>();
  std::size_t bytes = sizeof(Listing);
  for (const auto& [name, object] : found.tree->entries()) {
    if (object.mode == FileMode::folder) {
      listing->has_shards = listing->has_shards || is_shard_name(name);
    } else if (!is_simple_name(name, format()) && is_document_name(name, format())) {
      listing->names_by_id.emplace(id_of_file(name), name);
      listing->folded.insert(folded_name(name));
      bytes += 192 + (3 * name.size());
    }
  }
  found.listing = std::move(listing);
  cache_->keep(key, found.listing, bytes);
  return found;
}

const DocumentFolder::ListedTree& DocumentFolder::top() {
  if (!top_.tree) top_ = list_tree(tree());
  return top_;
}

const DocumentFolder::ListedTree& DocumentFolder::shard(const std::string& name) {
  auto& found = shards_[name];
  if (!found.tree) {
    const auto object = top().tree->find(name);
    found = list_tree(object.mode == FileMode::folder ? object.id : Oid{});
  }
  return found;
}

std::vector<DocumentFolder::File> DocumentFolder::files_of(std::string_view id) {
  std::vector<File> files;
  const auto look_in = [&](const ListedTree& in, std::string_view folder) {
    const auto consider = [&](std::string_view name) {
      const auto object = in.tree->find(name);
      if (object && object.mode != FileMode::folder)
        files.push_back({path_in(folder, name), object});
    };
    if (is_simple(id)) consider(concat(id, text::syntax_for(format()).extension));
    for (auto [at, end] = in.listing->names_by_id.equal_range(id); at != end; ++at) {
      consider(at->second);
    }
  };
  look_in(top(), {});
  if (top_.listing->has_shards) {
    const auto name = shard_of(id);
    look_in(shard(name), name);
  }
  return files;
}

std::string DocumentFolder::version_of(const std::vector<File>& files) {
  if (files.size() == 1) return files.front().object.id.hex();
  std::string all;
  for (const auto& file : files) all += file.object.id.hex();
  return Oid::of_blob(all).hex();
}

std::string DocumentFolder::bytes_of(const File& file) const {
  auto bytes = repository_->objects().blob(file.object.id, limits::document_bytes);
  if (!bytes) {
    throw_invalid(origin_of(file.name), {},
                  concat("the file is past the limit of ", limits::document_bytes, " bytes"));
  }
  return std::move(*bytes);
}

std::shared_ptr<const Record> DocumentFolder::read(std::string_view id,
                                                   const std::vector<File>& files) const {
  if (files.size() > 1) {
    throw_invalid(origin_of(files[0].name), {},
                  concat("it has the same id as ", quote(files[1].name), "; remove one of them"));
  }
  return read(id, files.front());
}

std::shared_ptr<const Record> DocumentFolder::read(std::string_view id, const File& file) const {
  if (file.object.mode == FileMode::link || file.object.mode == FileMode::submodule) {
    throw_invalid(
        origin_of(file.name), {},
        concat("it is a ", file.object.mode == FileMode::link ? "symbolic link" : "submodule",
               "; a document must be a plain file"));
  }
  const auto& syntax = text::syntax_of(file.name);
  const Cache::Key key{file.object.id.bytes, stable_hash(id, stable_hash(collection_->name())) +
                                                 static_cast<std::uint64_t>(syntax.format)};
  auto cached = cache_->find<Record>(key);
  if (cached && collection_->id_of(cached->value.get()) == id) return cached;
  if (const auto fault = id_fault(id)) {
    throw_invalid(origin_of(file.name), {}, concat("its name is no id: ", *fault));
  }
  const auto bytes = bytes_of(file);
  auto record = std::make_shared<Record>(
      collection_->read_file(syntax, bytes, id, [&] { return origin_of(file.name); }));
  record->version = file.object.id.hex();
  cache_->keep<Record>(key, record,
                       sizeof(Record) + collection_->type().size + record->json.size() +
                           heap_bytes(collection_->type(), record->value.get()));
  return record;
}

std::string DocumentFolder::new_name(std::string_view id, FileFormat syntax) {
  const auto folder = collection_->declared().sharded ? shard_of(id) : std::string();
  const auto& in = folder.empty() ? top() : shard(folder);
  const auto name = file_name(id, syntax);
  const auto folded = is_simple_name(name, syntax) ? name : folded_name(name);
  const bool taken = in.tree->find(folded) || in.listing->folded.contains(folded) ||
                     !new_names_.insert(path_in(folder, folded)).second;
  return path_in(folder, taken ? distinct_file_name(id, syntax) : name);
}

void DocumentFolder::refuse_stray_yaml() const {
  if (format() == FileFormat::yaml) return;
  diff_trees(repository_->objects(), {}, tree(),
             [&](const std::string& path, const Object&, const Object&) {
               if (id_at(path, format()) || !id_at(path, FileFormat::yaml)) return;
               throw UsageError(concat(
                   quote(origin_of(path).file), origin_.place,
                   " is no document, but would become one in a YAML folder; move it, or give it "
                   "another extension"));
             });
}

}  // namespace tandem::detail
