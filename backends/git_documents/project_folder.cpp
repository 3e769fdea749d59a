#include "backends/git_documents/project_folder.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "support/strings.hpp"

namespace tandem::detail {

struct ProjectFolder::Manifest {
  Manifest(std::string bytes, const Origin& origin)
      : file(std::move(bytes)), value(read_manifest(file, origin)) {}

  std::string file;
  nlohmann::json value;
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
  constexpr std::size_t largest = std::size_t{1} << 20U;
  const Origin own{path_in(origin_.file, manifest_name), origin_.place};
  const bool plain = object.mode == FileMode::file || object.mode == FileMode::executable;
  auto bytes = plain ? repository.objects().blob(object.id, largest) : std::nullopt;
  if (!bytes) throw_invalid(own, {}, "it must be a plain file of at most 1 MiB");
  manifest_ = std::make_shared<const Manifest>(std::move(*bytes), own);
  cache.keep({object.id.bytes}, manifest_, 8 * manifest_->file.size());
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
  return {*repository_, *cache_, collection, object.id, std::move(origin)};
}

std::optional<FileEdit> ProjectFolder::manifest_for(
    std::span<const Collection* const> collections) const {
  auto value = manifest_ ? manifest_->value : nlohmann::json::object();
  auto& listed = value["collections"];
  if (!listed.is_object()) listed = nlohmann::json::object();
  for (const auto* collection : collections) {
    auto& entry = listed[collection->name()];
    if (!entry.is_object()) entry = nlohmann::json::object();
    entry["layout"] = collection->declared().sharded ? "sharded" : "flat";
  }
  if (manifest_ && value == manifest_->value) return std::nullopt;
  return FileEdit{
      path_in(origin_.file, manifest_name),
      manifest_ ? text::json_syntax.edit(manifest_->file, manifest_->value.dump(), value.dump())
                : text::json_syntax.new_file(concat("{\"format\":", folder_format,
                                                    ",\"collections\":", listed.dump(), '}'))};
}

}  // namespace tandem::detail
