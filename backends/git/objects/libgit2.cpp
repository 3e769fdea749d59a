#include "backends/git/objects/libgit2.hpp"

#include <libdeflate.h>

#include "backends/git/objects/object_files.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// A libgit2 backend that reads the content of loose objects, and fails cleanly on a damaged file.
class LooseReader : public git_odb_backend {
 public:
  explicit LooseReader(std::string folder) : git_odb_backend{}, folder_{std::move(folder)} {
    if (!inflater_) throw std::bad_alloc();
    version = GIT_ODB_BACKEND_VERSION;
    free = [](git_odb_backend* self) { delete static_cast<LooseReader*>(self); };
    read = [](void** data, std::size_t* size, git_object_t* type, git_odb_backend* self,
              const git_oid* id) {
      try {
        return static_cast<LooseReader*>(self)->read_object(*id, *data, *size, *type);
      } catch (const std::exception& error) {
        git_error_set_str(GIT_ERROR_OS, error.what());
        return int{GIT_ERROR};
      }
    };
  }

 private:
  /// Decompresses a zlib stream. Returns an empty string if the stream is damaged or truncated.
  std::string inflate(const std::string& bytes) {
    for (std::size_t room = (bytes.size() * 4) + 1024;; room *= 2) {
      std::string out(room, '\0');
      std::size_t size = 0;
      const auto result = libdeflate_zlib_decompress(inflater_.get(), bytes.data(), bytes.size(),
                                                     out.data(), room, &size);
      if (result == LIBDEFLATE_SUCCESS) return std::move(out.erase(size));
      // A valid zlib stream cannot expand to more than 1032 times its size.
      if (result != LIBDEFLATE_INSUFFICIENT_SPACE || room / 1032 > bytes.size()) return {};
    }
  }

  int read_object(const git_oid& wanted, void*& data, std::size_t& size, git_object_t& type) {
    const auto file = read_file(folder_.loose_path(from_libgit2(wanted)));
    if (!file) return GIT_ENOTFOUND;
    const auto object = inflate(*file);
    const auto content = std::string_view(object).substr(object.find('\0') + 1);
    for (const auto kind :
         {ObjectKind::blob, ObjectKind::tree, ObjectKind::commit, ObjectKind::tag}) {
      if (!object.starts_with(object_header(kind, content.size()))) continue;
      // libgit2's parsers rely on a NUL byte after an object's content.
      data = git_odb_backend_data_alloc(this, content.size() + 1);
      if (data == nullptr) return GIT_ERROR;
      std::memcpy(data, content.data(), content.size() + 1);
      size = content.size();
      type = static_cast<git_object_t>(kind);
      return 0;
    }
    git_error_set_str(GIT_ERROR_ODB, "its file is damaged");
    return GIT_ERROR;
  }

  ObjectFolder folder_;
  OwnedHandle<libdeflate_decompressor, libdeflate_free_decompressor> inflater_{
      libdeflate_alloc_decompressor()};
};

int add_backend(git_odb* database, git_odb_backend* backend, int priority) {
  const int result = git_odb_add_backend(database, backend, priority);
  if (result != 0) backend->free(backend);
  return result;
}

}  // namespace

int add_loose_objects(git_odb* database, const std::string& folder) {
  if (const int result = add_backend(database, new LooseReader(folder), 2)) return result;
  // libgit2's own backend for loose objects still reads headers, expands abbreviated ids and checks
  // existence. Only its function for reading content is disabled.
  git_odb_backend* backend = nullptr;
  if (const int result = git_odb_backend_loose(&backend, folder.c_str(), -1, 0, 0, 0))
    return result;
  backend->read = nullptr;
  return add_backend(database, backend, 1);
}

int add_pack(git_odb* database, const std::string& index, git_odb_backend*& backend) {
  if (const int result = git_odb_backend_one_pack(&backend, index.c_str())) return result;
  return add_backend(database, backend, 3);
}

}  // namespace tandem::detail
