#include "backends/git_documents/project_folder.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "support/strings.hpp"

namespace tandem::detail {
namespace {

constexpr std::size_t largest_manifest = std::size_t{1} << 20U;

std::optional<std::string> manifest_bytes(Objects& objects, const Object& object) {
  const bool plain = object.mode == FileMode::file || object.mode == FileMode::executable;
  return plain ? objects.blob(object.id, largest_manifest) : std::nullopt;
}

}  // namespace

struct ProjectFolder::Manifest {
  Manifest(std::string bytes, const Origin& origin)
      : file(std::move(bytes)), value(read_manifest(file, origin)), format(file_format_of(value)) {}

  std::string file;
  nlohmann::json value;
  FileFormat format;
};

Oid folder_at(Objects& objects, const Oid& commit, std::string_view path) {
  if (!commit) return {};
  const auto found = find_path(objects, objects.commit(commit)->tree, path);
  return found.mode == FileMode::folder ? found.id : Oid{};
}

ProjectFolder::ProjectFolder(Repository& repository, Cache& cache, const Oid& commit, Origin origin)
    : repository_(&repository),
      cache_(&cache),
      origin_(std::move(origin)),
      tree_(repository.objects().tree(folder_at(repository.objects(), commit, origin_.file))) {
  const auto object = tree_->find(manifest_name);
  if (!object) return;
  manifest_ = cache.find<Manifest>({object.id.bytes});
  if (manifest_) return;
  const Origin own{path_in(origin_.file, manifest_name), origin_.place};
  auto bytes = manifest_bytes(repository.objects(), object);
  if (!bytes) throw_invalid(own, {}, "it must be a plain file of at most 1 MiB");
  manifest_ = std::make_shared<const Manifest>(std::move(*bytes), own);
  cache.keep({object.id.bytes}, manifest_, 8 * manifest_->file.size());
}

FileFormat ProjectFolder::format() const {
  return manifest_ ? manifest_->format : FileFormat::json;
}

bool ProjectFolder::holds_project(const Collections& collections) const {
  return manifest_ || std::ranges::any_of(collections, [&](const Collection& collection) {
           return collection.declared().version_controlled &&
                  tree_->find(collection.name()).mode == FileMode::folder;
         });
}

DocumentFolder ProjectFolder::documents(const Collection& collection) const {
  const auto object = tree_->find(collection.name());
  Origin origin{path_in(origin_.file, collection.name()), origin_.place};
  if (object && object.mode != FileMode::folder) {
    throw_invalid(origin, {}, "a collection must be a plain folder, not a file, link or submodule");
  }
  return {*repository_, *cache_, collection, {object.id, format()}, std::move(origin)};
}

std::optional<FileEdit> ProjectFolder::manifest_for(std::span<const Collection* const> collections,
                                                    FileFormat format) const {
  auto value = manifest_ ? manifest_->value : nlohmann::json::object();
  auto& listed = value["collections"];
  if (!listed.is_object()) listed = nlohmann::json::object();
  for (const auto* collection : collections) {
    auto& entry = listed[collection->name()];
    if (!entry.is_object()) entry = nlohmann::json::object();
    entry["layout"] = collection->declared().sharded ? "sharded" : "flat";
  }
  if (manifest_ && value == manifest_->value && format == manifest_->format) return std::nullopt;
  auto file =
      manifest_
          ? text::json_syntax.edit(manifest_->file, manifest_->value.dump(), value.dump())
          : text::json_syntax.new_file(concat(R"({"format":1,"collections":)", listed.dump(), '}'));
  if (format != this->format()) file = with_file_format(std::move(file), format);
  return FileEdit{path_in(origin_.file, manifest_name), std::move(file)};
}

FileFormat FolderFinder::format_of(const Tree& project) {
  const auto object = project.find(manifest_name);
  if (object.id == manifest_) return format_;
  const auto file = manifest_bytes(*objects_, object).value_or("");
  manifest_ = object.id;
  // A manifest that is broken for a while must not make the documents seem to come and go.
  format_ = file.find("yaml") == std::string::npos ? FileFormat::json : FileFormat::yaml;
  try {
    if (format_ == FileFormat::yaml) format_ = file_format_of(read_manifest(file, {}));
  } catch (const Error&) {  // NOLINT(bugprone-empty-catch): the guess above stands.
  }
  return format_;
}

FileFormat FolderFinder::format(const Oid& commit, std::string_view project) {
  return format_of(*objects_->tree(folder_at(*objects_, commit, project)));
}

CollectionTree FolderFinder::find(const Oid& commit, std::string_view project,
                                  std::string_view collection) {
  const auto tree = objects_->tree(folder_at(*objects_, commit, project));
  const auto object = tree->find(collection);
  return object.mode == FileMode::folder ? CollectionTree{object.id, format_of(*tree)}
                                         : CollectionTree{};
}

}  // namespace tandem::detail
