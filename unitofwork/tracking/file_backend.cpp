#include "unitofwork/tracking/file_backend.hpp"

#include "backends/git_documents/file_source.hpp"

namespace tandem::detail {

FileBackend::FileBackend(const CollectionLocation& location, TrackedRef& ref, std::string folder,
                         Cache& cache)
    : location_(&location),
      ref_(&ref),
      folder_(std::move(folder)),
      cache_(&cache),
      project_(project_at(ref.commit)),
      documents_(project_.documents(*location.collection)),
      source_(open_files(documents_)) {}

ProjectFolder FileBackend::project_at(const Oid& commit) const {
  return {*ref_->repository, *cache_, commit, {folder_, " on " + to_string(location_->path)}};
}

void FileBackend::check_writable() const {
  if (ref_->is_branch && ref_->intent != TrackedRef::Intent::remove) return;
  throw UsageError(concat(
      location_->collection->name(), " is read-only in ", to_string(location_->path), ", which is ",
      ref_->is_branch ? "being deleted" : "a tag or a commit", "; write to a branch"));
}

std::optional<std::string> FileBackend::stored_file(const TrackedDocument& document) {
  if (!document.stored) return std::nullopt;
  return documents_.bytes_of(documents_.files_of(document.id).front());
}

void FileBackend::serialize(Write& write) {
  write.text = write.document->file(text::json_syntax, stored_file(*write.document));
  write.version = Oid::of_blob(write.text).hex();
}

void FileBackend::add_edits(std::vector<FileEdit>& edits, const Oid& commit,
                            std::span<const Write> writes) const {
  auto folder = project_at(commit).documents(*location_->collection);
  for (const auto& write : writes) {
    const auto& document = *write.document;
    auto files = write.kind == ChangeKind::added ? std::vector<DocumentFolder::File>()
                                                 : folder.files_of(document.id);
    if (write.kind != ChangeKind::removed) {
      const bool executable = document.executable.value_or(
          !files.empty() && files.back().object.mode == FileMode::executable);
      auto name = files.empty() ? folder.new_name(document.id) : files.back().name;
      if (!document.file_name.empty()) name = document.file_name;
      edits.push_back({path_in(folder.path(), name), write.text,
                       executable ? Object{{}, FileMode::executable} : Object{}});
      std::erase_if(files, [&](const DocumentFolder::File& file) { return file.name == name; });
    }
    // Any other file that spells the same id is deleted.
    for (const auto& file : files) edits.push_back({path_in(folder.path(), file.name)});
  }
}

}  // namespace tandem::detail
