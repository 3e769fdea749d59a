#include "backends/git/objects/object_store.hpp"

#include "support/observe.hpp"
#include "support/os/random.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// Records where a commit was last found on the disk: in its loose object file, or else in the
/// folder of packs. While the stamp of that path is unchanged, the commit is still there.
struct CommitFile {
  std::string path;
  FileStamp stamp;
};

void cache_tree(Cache& cache, const Oid& id, const std::shared_ptr<const Tree>& tree) {
  cache.keep({id.bytes}, tree, sizeof(Tree) + tree->raw().size() + tree->entries().size_bytes());
}

void cache_commit(Cache& cache, const std::shared_ptr<const Commit>& commit) {
  cache.keep({commit->id.bytes}, commit,
             sizeof(Commit) + commit->message.size() + commit->author.name.size() +
                 commit->author.email.size() + (commit->parents.size() * sizeof(Oid)));
}

}  // namespace

ObjectStore::ObjectStore(Cache& cache, ReaderPool& readers, Listener* listener, ObjectFolder folder,
                         OnLost on_lost)
    : cache_(&cache),
      readers_(&readers),
      listener_(listener),
      folder_(std::move(folder)),
      on_lost_(std::move(on_lost)),
      variant_(static_cast<std::uint64_t>(random_token())) {}

template <class Work>
auto ObjectStore::with_reader(const Work& work, Reuse reuse) {
  // Reads are retried because a lookup can miss an object in both places while `git gc` moves the
  // object from one file to another.
  constexpr int attempts = 4;
  for (int attempt = 1;; ++attempt) {
    try {
      std::unique_ptr<ObjectReader> reader;
      if (attempt == 1 && reuse == Reuse::allowed) reader = readers_->take(folder_);
      if (!reader) reader = std::make_unique<ObjectReader>(folder_, *cache_);
      auto result = work(*reader);
      if (reuse == Reuse::allowed) readers_->give_back(std::move(reader));
      return result;
    } catch (const Unavailable&) {
      if (attempt == attempts) throw;
    }
  }
}

template <class Work>
auto ObjectStore::retry_if_lost(const Work& work) {
  try {
    return work();
  } catch (LostObject& lost) {
    if (!on_lost_) throw;
    std::optional<decltype(work())> result;
    on_lost_(lost, [&] {
      try {
        result.emplace(work());
        return true;
      } catch (const LostObject& still_lost) {
        lost = still_lost;
        return false;
      }
    });
    if (!result) throw;
    return std::move(*result);
  }
}

std::optional<std::string> ObjectStore::read(const Oid& id, ObjectKind kind, std::size_t limit) {
  return retry_if_lost([&] {
    return with_reader([&](ObjectReader& reader) -> std::optional<std::string> {
      const auto [found, size] = reader.header(id);
      if (found != kind || size > limit) reader.verify_header(id);
      if (found != kind) {
        throw MissingObject(concat("the Git object ", id.hex(), " in ", folder_.path, " is a ",
                                   name_of(found), ", not a ", name_of(kind)));
      }
      if (size > limit) return std::nullopt;
      return reader.read(id);
    });
  });
}

std::string ObjectStore::read_or_throw(const Oid& id, ObjectKind kind, std::size_t limit) {
  if (auto raw = read(id, kind, limit)) return std::move(*raw);
  throw InvalidDocument(concat("the Git ", name_of(kind), ' ', id.hex(), " is over the limit of ",
                               limit, " bytes; replace the commit that brought it"));
}

std::shared_ptr<const Tree> ObjectStore::tree(const Oid& id) {
  if (auto cached = cache_->find<Tree>({id.bytes})) return cached;
  auto tree =
      std::make_shared<const Tree>(id ? read_or_throw(id, ObjectKind::tree, largest_tree) : "");
  cache_tree(*cache_, id, tree);
  return tree;
}

std::shared_ptr<const Commit> ObjectStore::commit(const Oid& id) {
  if (auto cached = cache_->find<Commit>({id.bytes})) return cached;
  auto commit = std::make_shared<const Commit>(
      decode_commit(id, read_or_throw(id, ObjectKind::commit, largest_commit)));
  cache_commit(*cache_, commit);
  return commit;
}

std::optional<std::string> ObjectStore::blob(const Oid& id, std::size_t limit) {
  return read(id, ObjectKind::blob, limit);
}

Oid ObjectStore::write(CommitDraft draft) {
  return observe(listener_, Activity::Kind::git, "write", [&] {
    const auto staged = std::make_shared<const StagedCommit>(stage_commit(*this, std::move(draft)));
    const auto id = retry_if_lost([&] {
      store(*staged);
      return staged->commit->id;
    });
    std::size_t bytes = 0;
    for (const auto& object : staged->objects) {
      if (object.tree) cache_tree(*cache_, object.id, object.tree);
      bytes += sizeof object + object.content().size();
    }
    cache_commit(*cache_, staged->commit);
    if (on_lost_) cache_->keep({id.bytes, variant_}, staged, bytes);
    return id;
  });
}

void ObjectStore::store(const StagedCommit& staged) {
  for (const auto& parent : staged.commit->parents) require(parent);
  for (const auto& id : staged.referenced) {
    (void)with_reader([&](ObjectReader& reader) { return reader.header(id); });
  }
  const auto place = FileStamp::of(folder_.path).inode;
  try {
    write_objects(folder_, staged.objects);
  } catch (const Unavailable& error) {
    if (place != 0 && FileStamp::of(folder_.path).inode == place) throw;
    throw LostObject(error.what(), {}, LostObject::Cause::absent);
  }
  record_present(staged.commit->id, {});
}

std::shared_ptr<const StagedCommit> ObjectStore::unpushed(const Oid& commit) {
  return cache_->find<StagedCommit>({commit.bytes, variant_});
}

void ObjectStore::forget_unpushed(const Oid& commit) {
  for (auto staged = unpushed(commit); staged;) {
    const auto pushed = staged->commit;
    cache_->keep<StagedCommit>({pushed->id.bytes, variant_}, nullptr, 0);
    staged = pushed->parents.empty() ? nullptr : unpushed(pushed->parents.front());
  }
}

void ObjectStore::record_present(const Oid& commit, const FileStamp& packs) {
  CommitFile file{folder_.loose_path(commit), {}};
  file.stamp = FileStamp::of(file.path);
  if (!file.stamp) file = {folder_.path + "/pack", packs};
  if (!file.stamp) return;
  const auto bytes = sizeof file + file.path.size();
  cache_->keep({commit.bytes, variant_}, std::make_shared<const CommitFile>(std::move(file)),
               bytes);
}

bool ObjectStore::is_known_present(const Oid& commit) {
  const auto file = cache_->find<CommitFile>({commit.bytes, variant_});
  return file && FileStamp::of(file->path) == file->stamp;
}

void ObjectStore::require(const Oid& commit) {
  if (is_known_present(commit)) return;
  const auto packs = FileStamp::of(folder_.path + "/pack");
  if (!with_reader([&](ObjectReader& reader) { return reader.is_commit(commit); }, Reuse::never)) {
    throw MissingObject(concat(commit.hex(), " in ", folder_.path, " is not a commit"));
  }
  record_present(commit, packs);
}

bool ObjectStore::holds(const Oid& commit) {
  try {
    if (commit) require(commit);
    return static_cast<bool>(commit);
  } catch (const MissingObject&) {
    return false;
  }
}

bool ObjectStore::has_damaged_pack() {
  try {
    return with_reader([](ObjectReader&) { return false; });
  } catch (const LostObject& lost) {
    return lost.cause() == LostObject::Cause::corrupt;
  }
}

Oid ObjectStore::peel(const Oid& id) {
  if (!id) return {};
  if (const auto cached = cache_->find<Oid>({id.bytes, variant_})) return *cached;
  const auto commit = with_reader([&](ObjectReader& reader) {
    constexpr std::string_view key = "object ";
    for (auto next = id;;) {
      const auto [kind, size] = reader.header(next);
      if ((kind != ObjectKind::commit && kind != ObjectKind::tag) || size > largest_commit) {
        reader.verify_header(next);
        return kind == ObjectKind::commit ? next : Oid{};
      }
      // A commit is read too, since a damaged header can make a tag look like one.
      const auto content = reader.read(next);
      if (kind == ObjectKind::commit) return next;
      if (!content.starts_with(key)) return Oid{};
      const auto target = Oid::parse(content.substr(key.size(), 2 * sizeof(Oid)));
      if (!target) return Oid{};
      next = *target;
    }
  });
  cache_->keep({id.bytes, variant_}, std::make_shared<const Oid>(commit), sizeof commit);
  return commit;
}

Oid ObjectStore::expand(std::string_view digits) {
  if (digits.size() < 7 || digits.size() >= 2 * sizeof(Oid)) return {};
  try {
    return with_reader([&](ObjectReader& reader) { return reader.expand(digits); });
  } catch (const MissingObject&) {
    return {};
  }
}

Oid ObjectStore::merge_base(const Oid& one, const Oid& other) {
  if (!one || !other) return {};
  return retry_if_lost([&] {
    require(one);
    require(other);
    return with_reader([&](ObjectReader& reader) { return reader.merge_base(one, other); });
  });
}

void ObjectStore::walk(const Oid& tip, const Oid& known,
                       const std::function<bool(const Commit&)>& visit) {
  // libgit2's history walk reads the whole range before it yields a commit, and depends on commit
  // dates. A chain of commits with one parent each is followed here instead, provided that `known`
  // is null or the chain ends at `known`.
  constexpr std::size_t longest_run = 64;
  std::vector<Oid> commits;
  auto next = tip;
  while (next && next != known && commits.size() < longest_run) {
    const auto current = commit(next);
    if (current->parents.size() > 1 || (known && current->parents.empty())) break;
    if (known) {
      commits.push_back(next);
    } else if (!visit(*current)) {
      return;
    }
    next = current->parents.empty() ? Oid{} : current->parents.front();
  }
  if (next && next != known) {
    const auto start = known ? tip : next;
    commits = retry_if_lost([&] {
      require(start);
      const auto hidden = holds(known) ? known : Oid{};
      return with_reader([&](ObjectReader& reader) { return reader.range(start, hidden); });
    });
  }
  for (const auto& id : commits) {
    if (!visit(*commit(id))) return;
  }
}

}  // namespace tandem::detail
