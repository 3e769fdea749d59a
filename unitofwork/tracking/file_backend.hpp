#pragma once

#include <memory>
#include <string>
#include <vector>

#include "backends/git_documents/project_folder.hpp"
#include "unitofwork/tracking/collection_backend.hpp"

namespace tandem::detail {

/// The backend of a collection that is stored as files in a project's folder, on one Git ref.
class FileBackend final : public CollectionBackend {
 public:
  /// `location` and `ref` must outlive the backend. Throws NewerFormat or InvalidDocument if the
  /// project's manifest cannot be read.
  FileBackend(const CollectionLocation& location, TrackedRef& ref, std::string folder,
              Cache& cache);

  [[nodiscard]] Source& source() override { return *source_; }
  [[nodiscard]] TrackedRef* ref() const override { return ref_; }
  void check_writable() const override;
  [[nodiscard]] std::optional<DocumentFile> stored_file(const TrackedDocument& document) override;
  void serialize(Write& write) override;

  /// The path of the project's folder in the repository.
  [[nodiscard]] const std::string& folder() const { return folder_; }
  [[nodiscard]] ProjectFolder project_at(const Oid& commit) const;
  /// The project's folder, and the collection's files, at the commit that the unit reads.
  [[nodiscard]] const ProjectFolder& project() const { return project_; }
  [[nodiscard]] DocumentFolder& documents() { return documents_; }
  /// The format of the files that the unit adds.
  [[nodiscard]] FileFormat new_format() const;

  /// Appends the file edits that make these changes on top of a commit. Throws Conflict if the
  /// project, or one of the files, has another format there.
  void add_edits(std::vector<FileEdit>& edits, const Oid& commit,
                 std::span<const Write> writes) const;

 private:
  const CollectionLocation* location_;
  TrackedRef* ref_;
  std::string folder_;
  Cache* cache_;
  ProjectFolder project_;
  DocumentFolder documents_;
  std::unique_ptr<Source> source_;
};

}  // namespace tandem::detail
