#include "backends/git/objects/object_reader.hpp"

#include <algorithm>
#include <filesystem>
#include <iomanip>
#include <sstream>

#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// Returns an `objects` folder and the alternates that it borrows from, at any remove.
std::vector<std::filesystem::path> with_alternates(const std::filesystem::path& folder) {
  std::vector folders{folder};
  for (std::size_t i = 0; i < folders.size(); ++i) {
    const auto alternates = read_file(folders[i] / "info/alternates").value_or("");
    for (const auto line : split(alternates, '\n')) {
      if (line.empty() || line.starts_with('#')) continue;
      std::string path(line);
      if (line.starts_with('"')) std::istringstream(path) >> std::quoted(path);
      std::error_code absent;
      auto other = std::filesystem::canonical(folders[i] / path, absent);
      if (!absent && std::ranges::find(folders, other) == folders.end()) {
        folders.push_back(std::move(other));
      }
    }
  }
  return folders;
}

LostObject damaged_pack(const PackFile& pack, const Oid& wanted = {}) {
  return {concat(pack.path(), " or its index is damaged; `git fsck` tells what is lost"), wanted,
          LostObject::Cause::corrupt};
}

}  // namespace

ObjectReader::ObjectReader(const ObjectFolder& folder, Cache& cache)
    : folder_(&folder), cache_(&cache) {
  start_libgit2();
  // libgit2 shares open packs across the process, keyed by path. Symbolic links are resolved so
  // that a rebuilt clone has a new path, and does not get the packs of the clone that it replaced.
  std::error_code error;
  const auto path = std::filesystem::canonical(folder.path, error);
  if (error) {
    throw LostObject(concat("cannot open ", folder.path, ": ", error.message()), {},
                     LostObject::Cause::absent);
  }
  pack_folder_ = FileStamp::of(path / "pack");
  git_odb* objects = nullptr;
  check(git_odb_new(&objects), {});
  objects_.reset(objects);
  for (const auto& each : with_alternates(path)) {
    check(add_loose_objects(objects, each), {});
    for (const auto& name : pack_names(each)) open_pack(PackFile(each / "pack" / name));
  }
  git_repository* repository = nullptr;
  check(git_repository_wrap_odb(&repository, objects), {});
  repository_.reset(repository);
}

// Packs are added one by one. Given the folder, libgit2 would also open the packs that appear
// later, and any multi-pack index, unchecked.
void ObjectReader::open_pack(PackFile file) {
  if (!file.is_complete()) return;
  auto& pack = packs_.emplace_back(std::move(file));
  if (pack.file.is_safe_to_map(*cache_)) {
    const int result = add_pack(objects_.get(), pack.file.index_path(), pack.backend);
    if (result == 0) return;
    if (pack.file.is_unchanged()) check(result, {});
  }
  pack.backend = nullptr;
  // A clone is rebuilt at once. A repository goes on serving what its other files hold.
  if (folder_->durability == Durability::cached && pack.file.is_unchanged())
    throw damaged_pack(pack.file);
}

bool ObjectReader::is_current() const {
  // Readers are retired to bound libgit2's object cache. libgit2's own limit on that cache is far
  // larger, and changing the limit would affect the whole process.
  constexpr std::size_t most_cached = 128;
  return cached_ < most_cached && FileStamp::of(folder_->path + "/pack") == pack_folder_ &&
         std::ranges::all_of(packs_, [](const Pack& pack) { return pack.file.is_unchanged(); });
}

void ObjectReader::verify_header(const Oid& id) {
  const auto wanted = to_libgit2(id);
  for (const auto& [file, backend] : packs_) {
    if (backend != nullptr && backend->exists(backend, &wanted) != 0 && !file.is_intact(*cache_))
      throw damaged_pack(file, id);
  }
}

void ObjectReader::check(int result, const Oid& id) const {
  if (result >= 0) return;
  const bool absent = result == GIT_ENOTFOUND;
  const auto* error = git_error_last();
  const auto message =
      concat("cannot read the Git object ", id.hex(), " in ", folder_->path, ": ",
             absent ? "it, or one that it names, is not there" : libgit2_message());
  if (!absent && error != nullptr &&
      (error->klass == GIT_ERROR_OS || error->klass == GIT_ERROR_NOMEMORY)) {
    throw Unavailable(message);
  }
  // libgit2 also reports an object as absent when the process has no file descriptor left with
  // which to open the object's pack.
  if (!has_free_descriptor()) throw_file_error("read", folder_->path);
  for (const auto& [file, backend] : packs_) {
    if (absent && backend == nullptr && file.is_unchanged()) throw damaged_pack(file, id);
  }
  throw LostObject(message + "; `git fsck` tells whether the repository is damaged", id,
                   absent ? LostObject::Cause::absent : LostObject::Cause::corrupt);
}

std::pair<ObjectKind, std::size_t> ObjectReader::header(const Oid& id) {
  const auto wanted = to_libgit2(id);
  std::size_t size = 0;
  git_object_t type = GIT_OBJECT_INVALID;
  git_error_clear();
  check(git_odb_read_header(&size, &type, objects_.get(), &wanted), id);
  if (type < GIT_OBJECT_COMMIT || type > GIT_OBJECT_TAG) check(GIT_ERROR, id);
  return {static_cast<ObjectKind>(type), size};
}

bool ObjectReader::is_commit(const Oid& id) {
  if (header(id).first == ObjectKind::commit) return true;
  verify_header(id);
  return false;
}

std::string ObjectReader::read(const Oid& id) {
  const auto wanted = to_libgit2(id);
  git_odb_object* found = nullptr;
  git_error_clear();
  check(git_odb_read(&found, objects_.get(), &wanted), id);
  const OwnedHandle<git_odb_object, git_odb_object_free> object(found);
  if (git_odb_object_type(found) != GIT_OBJECT_BLOB) ++cached_;
  return {static_cast<const char*>(git_odb_object_data(found)), git_odb_object_size(found)};
}

Oid ObjectReader::expand(std::string_view digits) {
  Oid commit;
  for (std::vector starts{std::string(digits)}; !starts.empty();) {
    const auto start = std::move(starts.back());
    starts.pop_back();
    git_oid prefix{};
    git_oid full{};
    if (git_oid_fromstrn(&prefix, start.data(), start.size()) != 0) return {};
    const int result = git_odb_exists_prefix(&full, objects_.get(), &prefix, start.size());
    if (result == GIT_EAMBIGUOUS) {
      // The prefix matches several objects, but only one of them may be a commit. Try each possible
      // next digit.
      for (const char digit : std::string_view("0123456789abcdef")) starts.push_back(start + digit);
    } else if (result != GIT_ENOTFOUND) {
      check(result, from_libgit2(prefix));
      if (!is_commit(from_libgit2(full))) continue;
      if (commit) return {};
      commit = from_libgit2(full);
    }
  }
  return commit;
}

Oid ObjectReader::merge_base(const Oid& one, const Oid& other) {
  const auto first = to_libgit2(one);
  const auto second = to_libgit2(other);
  git_oid base{};
  cached_ += 100;
  const int result = git_merge_base(&base, repository_.get(), &first, &second);
  // libgit2 returns GIT_ENOTFOUND both for unrelated histories and for a missing commit. The class
  // of the error tells the two apart.
  const auto* error = git_error_last();
  if (result == GIT_ENOTFOUND && error != nullptr && error->klass == GIT_ERROR_MERGE) return {};
  check(result, one);
  return from_libgit2(base);
}

std::vector<Oid> ObjectReader::range(const Oid& tip, const Oid& known) {
  git_revwalk* made = nullptr;
  check(git_revwalk_new(&made, repository_.get()), tip);
  const OwnedHandle<git_revwalk, git_revwalk_free> walk(made);
  check(git_revwalk_sorting(made, GIT_SORT_TOPOLOGICAL | GIT_SORT_TIME), tip);
  auto id = to_libgit2(tip);
  check(git_revwalk_push(made, &id), tip);
  id = to_libgit2(known);
  if (known) check(git_revwalk_hide(made, &id), known);
  std::vector<Oid> commits;
  for (int result = 0; (result = git_revwalk_next(&id, made)) != GIT_ITEROVER;) {
    check(result, tip);
    commits.push_back(from_libgit2(id));
  }
  cached_ += commits.size() + 10;
  return commits;
}

std::unique_ptr<ObjectReader> ReaderPool::take(const ObjectFolder& folder) {
  while (true) {
    std::unique_lock lock(mutex_);
    const auto found = std::find_if(oldest_first_.rbegin(), oldest_first_.rend(),
                                    [&](const auto& idle) { return idle->is_for(folder); });
    if (found == oldest_first_.rend()) return nullptr;
    auto reader = std::move(*found);
    oldest_first_.erase(std::next(found).base());
    descriptors_ -= reader->descriptors();
    lock.unlock();
    if (reader->is_current()) return reader;
  }
}

void ReaderPool::give_back(std::unique_ptr<ObjectReader> reader) {
  constexpr std::size_t most_readers = 64;
  constexpr std::size_t most_descriptors = 256;
  std::vector<std::unique_ptr<ObjectReader>> closing;
  const std::scoped_lock lock(mutex_);
  descriptors_ += oldest_first_.emplace_back(std::move(reader))->descriptors();
  while (oldest_first_.size() > (descriptors_ > most_descriptors ? 1 : most_readers)) {
    descriptors_ -= closing.emplace_back(std::move(oldest_first_.front()))->descriptors();
    oldest_first_.erase(oldest_first_.begin());
  }
}

}  // namespace tandem::detail
