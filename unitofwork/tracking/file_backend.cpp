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

FileFormat FileBackend::new_format() const {
  const auto changed = ref_->new_formats.find(folder_);
  return changed == ref_->new_formats.end() ? project_.format() : changed->second;
}

std::optional<DocumentFile> FileBackend::stored_file(const TrackedDocument& document) {
  if (!document.stored) return std::nullopt;
  const auto file = documents_.files_of(document.id).front();
  return DocumentFile{&text::syntax_of(file.name), documents_.bytes_of(file)};
}

void FileBackend::serialize(Write& write) {
  const auto& document = *write.document;
  auto name = document.file_name;
  if (name.empty() && write.kind != ChangeKind::added)
    name = documents_.files_of(document.id).back().name;
  write.syntax = name.empty() ? new_format() : text::syntax_of(name).format;
  write.text = document.file(text::syntax_for(write.syntax), stored_file(document));
  write.version = Oid::of_blob(write.text).hex();
}

void FileBackend::add_edits(std::vector<FileEdit>& edits, const Oid& commit,
                            std::span<const Write> writes) const {
  auto folder = project_at(commit).documents(*location_->collection);
  const auto require = [&](bool format_is_unchanged) {
    if (format_is_unchanged) return;
    throw Conflict(concat("the format of the files in ", to_string(location_->path),
                          " changed while the unit of work ran; run it again"));
  };
  require(folder.format() == project_.format());
  for (const auto& write : writes) {
    const auto& document = *write.document;
    auto files = write.kind == ChangeKind::added ? std::vector<DocumentFolder::File>()
                                                 : folder.files_of(document.id);
    if (write.kind != ChangeKind::removed) {
      const bool executable = document.executable.value_or(
          !files.empty() && files.back().object.mode == FileMode::executable);
      auto name = document.file_name;
      if (name.empty())
        name = files.empty() ? folder.new_name(document.id, write.syntax) : files.back().name;
      require(text::syntax_of(name).format == write.syntax);
      edits.push_back({path_in(folder.path(), name), write.text,
                       executable ? Object{{}, FileMode::executable} : Object{}});
      std::erase_if(files, [&](const DocumentFolder::File& file) { return file.name == name; });
    }
    // Any other file that spells the same id is deleted.
    for (const auto& file : files) edits.push_back({path_in(folder.path(), file.name)});
  }
}

}  // namespace tandem::detail
