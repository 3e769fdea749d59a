#include "backends/git/local/local_refs.hpp"

#include <cerrno>
#include <mutex>

#include "backends/git/local/packed_refs.hpp"
#include "backends/git/local/ref_lock.hpp"
#include "backends/git/ref_names.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

constexpr std::size_t hex_digits = 2 * sizeof(Oid);

Oid id_in_ref(std::string_view text, std::string_view path) {
  if (const auto id = Oid::parse(text.substr(0, hex_digits)); id && *id) return *id;
  throw Unavailable(concat(path, " is damaged; put the id of the right commit into it"));
}

/// Lists `name` and every path under it, relative to `root`. A folder comes before its contents.
std::vector<std::string> names_recursively(const std::string& root, std::string name) {
  std::vector<std::string> names{std::move(name)};
  for (std::size_t i = 0; i < names.size(); ++i) {
    for (const auto& inner : names_in(concat(root, '/', names[i]))) {
      names.push_back(concat(names[i], '/', inner));
    }
  }
  return names;
}

std::string_view parent_of(std::string_view name) {
  const auto slash = name.rfind('/');
  return name.substr(0, slash == std::string_view::npos ? 0 : slash);
}

}  // namespace

LocalRefs::LocalRefs(std::string folder, const Sharing& sharing)
    : folder_(std::move(folder)), packed_(path_of("packed-refs")), sharing_(sharing) {}

std::string LocalRefs::path_of(std::string_view ref) const { return concat(folder_, '/', ref); }

LocalRefs::Value LocalRefs::resolve(std::string ref) const {
  constexpr std::string_view symbolic = "ref: ";
  constexpr int longest_chain = 5;
  for (int hops = 0; hops <= longest_chain; ++hops) {
    check_full_ref(ref);
    // The loose file is read before packed-refs. `git pack-refs` writes packed-refs before it
    // removes the loose file, so in this order a ref is never missed in both.
    const auto path = path_of(ref);
    if (const auto text = read_file(path)) {
      if (!text->starts_with(symbolic)) return {ref, id_in_ref(*text, path), true};
      ref = text->substr(symbolic.size(), text->find_first_of("\r\n") - symbolic.size());
      continue;
    }
    const auto packed = read_file(packed_);
    if (const auto line = packed ? find_packed(*packed, ref) : std::string::npos;
        line != std::string::npos) {
      return {ref, id_in_ref(std::string_view(*packed).substr(line), packed_)};
    }
    check_packed(packed, packed_);
    // Check that the repository still exists. Otherwise an unmounted disk would look like a
    // repository whose branches had all been deleted.
    if (!FileStamp::of(path_of("HEAD"))) {
      throw Unavailable(concat("the repository ", folder_, " is gone; restore it"));
    }
    return {ref};
  }
  throw Unavailable(concat("the symbolic ref ", path_of(ref), " leads in a circle; delete it"));
}

Oid LocalRefs::read(const std::string& ref) {
  {
    const std::shared_lock lock(mutex_);
    if (const auto found = cache_.find(ref); found != cache_.end()) {
      const auto& known = found->second;
      if (FileStamp::of(known.path) == known.loose &&
          (!known.packed || FileStamp::of(packed_) == known.packed)) {
        return known.id;
      }
    }
  }
  check_full_ref(ref);
  CachedValue seen{path_of(ref), {}, {}};
  seen.loose = FileStamp::of(seen.path);
  if (!seen.loose) seen.packed = FileStamp::of(packed_);
  const auto& stamp = seen.loose ? seen.loose : seen.packed;
  const bool reliable = stamp && stamp.is_reliable();
  const auto value = resolve(ref);
  seen.id = value.id;
  if (reliable && value.name == ref && value.loose == static_cast<bool>(seen.loose)) {
    constexpr std::size_t most_cached = 4096;
    const std::scoped_lock lock(mutex_);
    if (cache_.size() >= most_cached) cache_.clear();
    cache_.insert_or_assign(ref, std::move(seen));
  }
  return value.id;
}

void LocalRefs::check_intact() const {
  if (!FileStamp::of(path_of("refs"))) {
    throw Unavailable(concat("the repository ", folder_, " has lost its refs folder; restore it"));
  }
}

std::string LocalRefs::follow(const std::string& ref) const { return resolve(ref).name; }

std::map<std::string, Oid> LocalRefs::list(const std::string& prefix) const {
  const std::string top(prefix.starts_with("refs/") ? parent_of(prefix) : "refs");
  if (!is_ref_name(top)) return {};
  std::map<std::string, Oid> refs;
  for (const auto& name : names_recursively(folder_, top)) {
    if (!name.starts_with(prefix) || !is_ref_name(name) || !read_file(path_of(name))) continue;
    if (const auto id = resolve(name).id) refs.emplace(name, id);
  }
  const auto packed = read_file(packed_);
  check_packed(packed, packed_);
  if (!packed) return refs;
  for (const auto line : split(*packed, '\n')) {
    if (line.size() <= hex_digits + 1 || line.starts_with('#') || line.starts_with('^')) continue;
    const auto name = line.substr(hex_digits + 1);
    if (name.starts_with(prefix)) refs.emplace(name, id_in_ref(line, packed_));
  }
  return refs;
}

void LocalRefs::clear_path_for(const std::string& ref) const {
  const auto refuse = [&](std::string_view other) {
    return Rejected(
        concat("cannot create ", ref, " in ", folder_, " while ", other,
               " exists, as Git keeps refs like files in folders; choose another name"));
  };
  const auto packed = read_file(packed_).value_or("");
  for (auto above = parent_of(ref); !above.empty(); above = parent_of(above)) {
    if (find_packed(packed, above) != std::string::npos) throw refuse(above);
  }
  if (const auto below = packed.find(concat(' ', ref, '/')); below != std::string::npos) {
    throw refuse(packed.substr(below + 1, packed.find('\n', below) - below - 1));
  }
  for (auto names = names_recursively(folder_, ref); !names.empty(); names.pop_back()) {
    if (!remove_empty_folder(path_of(names.back())) && errno == ENOTDIR) throw refuse(names.back());
  }
}

void LocalRefs::remove(const std::string& ref, const Deadline& deadline) const {
  // packed-refs is locked even if the ref is not in it. Otherwise a concurrent `git pack-refs`
  // could pack the ref and so undo its deletion.
  const RefLock lock(folder_, "packed-refs", sharing_, deadline);
  auto packed = read_file(packed_).value_or("");
  if (const auto start = find_packed(packed, ref); start != std::string::npos) {
    auto end = packed.find('\n', start) + 1;
    if (packed[end] == '^') end += hex_digits + 2;
    PendingFile file(folder_, "tmp_packed_", 0666, sharing_);
    file.append(packed.erase(start, end - start));
    file.sync();
    file.publish(packed_);
  }
  // Even if the ref was not there, a process may have taken it out and died before this sync.
  sync_path(folder_);
  const auto path = path_of(ref);
  if (!remove_file(path) && errno != ENOENT && errno != EISDIR) {
    throw_file_error("delete", path);
  }
  sync_path(path_of(parent_of(ref)));
  remove_file(path_of("logs/" + ref));
}

bool LocalRefs::move(const std::string& ref, const std::function<bool(const Oid&)>& expected,
                     const Oid& to, const Deadline& deadline) {
  const auto before = resolve(ref);
  check_not_symbolic(ref, before.name, folder_);
  if (!expected(before.id)) return false;
  if (!before.id && !to) return true;
  {
    RefLock lock(folder_, ref, sharing_, deadline);
    const auto current = resolve(ref);
    if (current.name != ref || !expected(current.id)) return false;
    if (to) {
      if (!current.loose) clear_path_for(ref);
      lock.commit(to.hex() + '\n');
      sync_folders_of(ref);
      return true;
    }
    remove(ref, deadline);
  }
  remove_empty_folders_of(ref);
  return true;
}

void LocalRefs::sync_folders_of(std::string_view ref) const {
  // Every folder above the ref is synced, because this or another process may have just created it.
  // The loop stops at refs/heads, which has existed since the repository was created.
  for (auto folder = parent_of(ref); !folder.empty(); folder = parent_of(folder)) {
    sync_path(path_of(folder));
    if (folder == "refs/heads") break;
  }
}

void LocalRefs::remove_empty_folders_of(std::string_view ref) const {
  for (auto folder = parent_of(ref); !parent_of(parent_of(folder)).empty();
       folder = parent_of(folder)) {
    if (!remove_empty_folder(path_of(folder))) break;
  }
}

void LocalRefs::sync(const std::string& ref) const {
  const auto value = resolve(ref);
  sync_path(value.loose ? path_of(value.name) : packed_);
  sync_folders_of(value.name);
  if (!value.loose) sync_path(folder_);
}

}  // namespace tandem::detail
