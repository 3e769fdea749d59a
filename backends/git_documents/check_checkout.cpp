#include <algorithm>
#include <fstream>
#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "backends/git_documents/document_folder.hpp"
#include "backends/git_documents/manifest.hpp"
#include "documentstore/schema/ids.hpp"
#include "documentstore/schema/inspection.hpp"
#include "support/strings.hpp"
#include "tandem/limits.hpp"

// Implements check_checkout(), which checks the documents in a Git work tree. It reads plain files,
// and needs neither a database nor a repository.
namespace tandem {
namespace detail {
namespace {

namespace fs = std::filesystem;

// Lists a folder in order of name, so that every machine blames the same file when two files
// conflict.
std::set<fs::directory_entry> entries_of(const fs::path& folder) {
  return {fs::directory_iterator(folder), fs::directory_iterator()};
}

bool is_plain_folder(const fs::path& path) { return fs::is_directory(fs::symlink_status(path)); }

std::string shown_path(const fs::path& path) { return path.lexically_normal().string(); }

// Reads a whole file. Throws InvalidDocument if it is not a regular file, is too large or cannot be
// read.
std::string read_plain_file(const fs::path& file) {
  const auto refuse = [&](const std::string& cause) {
    throw_invalid({shown_path(file)}, {}, cause);
  };
  if (fs::is_symlink(file)) refuse("it is a symbolic link; a document must be a plain file");
  if (!fs::is_regular_file(file)) refuse("it must be a plain file");
  const auto size = fs::file_size(file);
  if (size > limits::document_bytes) {
    refuse(concat("the file is past the limit of ", limits::document_bytes, " bytes"));
  }
  std::string bytes(size, '\0');
  if (!std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes))) {
    refuse("the file cannot be read; check its permissions");
  }
  return bytes;
}

nlohmann::json::json_pointer pointer_to(const MemberPath& path) {
  nlohmann::json::json_pointer pointer;
  for (const auto* member : path) pointer /= member->key;
  return pointer;
}

// Checks the manifest, documents, unique indexes and references in one project's folder.
class ProjectCheck {
 public:
  ProjectCheck(fs::path folder, std::span<const CollectionDescription> collections,
               CheckReport& report)
      : folder_(std::move(folder)), report_(&report) {
    for (const auto& each : collections) {
      if (each.version_controlled())
        collections_[each.name()].collection = &PrivateAccess::collection(each);
    }
  }

  [[nodiscard]] bool has_collection() const {
    return std::ranges::any_of(
        collections_, [&](const auto& each) { return is_plain_folder(folder_ / each.first); });
  }

  void run() {
    ++report_->projects;
    reporting([&] { check_manifest(); });
    for (auto& [name, checked] : collections_) {
      const auto path = folder_ / name;
      if (is_plain_folder(path)) {
        check_files(checked, path, {});
      } else if (fs::exists(fs::symlink_status(path))) {
        error({shown_path(path)}, "a collection must be a plain folder, not a file or a link");
      }
    }
    for (const auto& reference : references_) {
      if (collections_.at(reference.target).files.contains(reference.id)) continue;
      error_in(reference.file, reference.pointer,
               concat(quote(reference.field), " refers to ", reference.target, ' ',
                      quote(reference.id), ", which does not exist"));
    }
  }

 private:
  struct CheckedCollection {
    const Collection* collection = nullptr;
    std::map<std::string, fs::path> files;
    // Maps the number of a unique index, with the values of its keys, to the id of the first
    // document that had those values.
    std::map<std::pair<std::size_t, nlohmann::json>, std::string> taken;
  };
  struct Reference {
    fs::path file;
    std::string pointer;
    std::string field;
    std::string target;
    std::string id;
  };

  void error(SourceLocation location, std::string message) {
    report_->findings.push_back(
        {Finding::Severity::error, std::move(location), std::move(message)});
  }
  void error_in(const fs::path& file, const std::string& pointer, std::string message) {
    const auto at =
        text::syntax_of(file.native()).locate(read_plain_file(file), pointer, text::Part::value);
    error({shown_path(file), at.line, at.column}, std::move(message));
  }
  template <class Work>
  void reporting(Work work) {
    try {
      work();
    } catch (const InvalidDocument& fault) {
      error(fault.location(), fault.cause());
    }
  }

  void check_manifest() {
    const auto file = folder_ / manifest_name;
    if (!fs::exists(fs::symlink_status(file))) return;
    const auto manifest = read_manifest(read_plain_file(file), {shown_path(file)});
    format_ = file_format_of(manifest);
    const auto listed = manifest.find("collections");
    if (listed == manifest.end() || !listed->is_object()) return;
    for (const auto& item : listed->items()) {
      const auto& name = item.key();
      if (collections_.contains(name) || !is_portable_name(name)) continue;
      if (!is_plain_folder(folder_ / name)) continue;
      error_in(file, "/collections/" + name,
               concat("there is no schema for the collection ", quote(name),
                      ", so its files cannot be checked"));
    }
  }

  void check_files(CheckedCollection& checked, const fs::path& folder, const std::string& shard) {
    for (const auto& entry : entries_of(folder)) {
      const auto name = path_in(shard, entry.path().filename().string());
      if (is_plain_folder(entry)) {
        if (is_shard_name(name)) check_files(checked, entry, name);
      } else if (const auto id = id_at(name, format_)) {
        ++report_->documents;
        reporting([&] { check_file(checked, entry, *id, shard); });
      }
    }
  }

  void check_file(CheckedCollection& checked, const fs::path& file, const std::string& id,
                  const std::string& shard) {
    const Origin origin{shown_path(file)};
    if (const auto fault = id_fault(id)) throw_invalid(origin, {}, "its name is no id: " + *fault);
    if (!shard.empty() && shard != shard_of(id)) {
      throw_invalid(origin, {}, concat("it is in the wrong subfolder; move it to ", shard_of(id)));
    }
    if (const auto [first, added] = checked.files.emplace(id, file); !added) {
      throw_invalid(origin, {},
                    concat("it has the same id as ", quote(shown_path(first->second)),
                           "; remove one of them"));
    }
    const auto& collection = *checked.collection;
    const auto found = inspect(collection, text::syntax_of(origin.file), read_plain_file(file),
                               {origin.file, 1, 1}, id);
    std::ranges::copy(found.findings, std::back_inserter(report_->findings));
    if (!found.record) return;
    const auto values =
        nlohmann::json::parse(encode_unchecked(collection.type(), found.record->value.get()));
    check_unique(checked, file, id, values);
    note_references(collection, file, values);
  }

  void check_unique(CheckedCollection& checked, const fs::path& file, const std::string& id,
                    const nlohmann::json& values) {
    const auto& indexes = checked.collection->indexes();
    for (std::size_t i = 0; i < indexes.size(); ++i) {
      if (!indexes[i].unique || indexes[i].keys.empty()) continue;
      auto key = nlohmann::json::array();
      std::vector<std::string> names;
      for (const auto& path : indexes[i].keys) {
        key.push_back(values.contains(pointer_to(path)) ? values.at(pointer_to(path)) : nullptr);
        names.push_back(quote(dotted(path)));
      }
      if (std::ranges::any_of(key, &nlohmann::json::is_null)) continue;
      const auto [holder, added] = checked.taken.emplace(std::pair(i, std::move(key)), id);
      if (added) continue;
      error_in(file, pointer_to(indexes[i].keys.front()).to_string(),
               concat("it has the same ", join(names, " and "), " as ", quote(holder->second),
                      ", but that must be unique"));
    }
  }

  void note_references(const Collection& collection, const fs::path& file,
                       const nlohmann::json& values) {
    for (const auto& [keys, target, target_type] : collection.declared().references) {
      if (!collections_.contains(target)) continue;
      const auto path = member_path(collection.type(), keys);
      const auto pointer = pointer_to(path);
      // An error can point at one element of a list. For a set it points at the whole array,
      // because reading sorted the elements and their indexes are no longer the file's.
      const bool indexed = without_optional(*path.back()->type).kind == Kind::list;
      for (const auto& item : values.at(pointer).items()) {
        if (!item.value().is_string()) continue;
        references_.push_back({file, (indexed ? pointer / item.key() : pointer).to_string(),
                               dotted(path), target, item.value()});
      }
    }
  }

  fs::path folder_;
  CheckReport* report_;
  FileFormat format_ = FileFormat::json;
  std::map<std::string, CheckedCollection> collections_;
  std::vector<Reference> references_;
};

void find_project_folders(const fs::path& folder, std::vector<fs::path>& found) {
  if (fs::exists(fs::symlink_status(folder / manifest_name))) {
    found.push_back(folder);
    return;
  }
  for (const auto& entry : entries_of(folder)) {
    if (is_plain_folder(entry) && entry.path().filename() != ".git") {
      find_project_folders(entry, found);
    }
  }
}

}  // namespace
}  // namespace detail

CheckReport check_checkout(const std::filesystem::path& root,
                           std::span<const CollectionDescription> collections) try {
  if (!std::filesystem::is_directory(root)) {
    throw NotFound(Missing::other, "there is no folder " + root.string());
  }
  CheckReport report;
  std::vector<std::filesystem::path> folders;
  detail::find_project_folders(root, folders);
  if (folders.empty() && detail::ProjectCheck(root, collections, report).has_collection()) {
    folders.push_back(root);
  }
  if (folders.empty()) {
    throw NotFound(Missing::project,
                   detail::concat(root.string(), " holds no project: there is no ",
                                  detail::manifest_name, " under it, and no collection in it"));
  }
  for (auto& folder : folders) detail::ProjectCheck(std::move(folder), collections, report).run();
  std::ranges::sort(report.findings, {}, [](const Finding& each) {
    return std::tie(each.location.file, each.location.line, each.location.column, each.message);
  });
  return report;
} catch (const std::filesystem::filesystem_error& error) {
  throw Unavailable(
      detail::concat("cannot read ", error.path1().string(), ": ", error.code().message()));
}

}  // namespace tandem
