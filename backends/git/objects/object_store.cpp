#include "backends/git/objects/object_store.hpp"

#include <algorithm>

#include "support/observe.hpp"
#include "support/random.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// The file that held a commit: its own, or else the folder of packs.
struct CommitWitness {
  std::string path;
  FileStamp stamp;
};

struct PeeledTag {
  Oid commit;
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

ObjectStore::ObjectStore(GitContext& context, ObjectFolder folder, Mend mend)
    : context_(&context),
      folder_(std::move(folder)),
      mend_(std::move(mend)),
      variant_(static_cast<std::uint64_t>(random_token())) {}

template <class Work>
auto ObjectStore::with_handle(const Work& work, Reuse reuse) {
  // While `git gc` moves an object from file to file, a search can miss it in both.
  constexpr int attempts = 4;
  for (int attempt = 1;; ++attempt) {
    try {
      std::unique_ptr<ObjectReader> handle;
      if (attempt == 1 && reuse == Reuse::allowed) handle = context_->handles.take(folder_);
      if (!handle) handle = std::make_unique<ObjectReader>(folder_, cache());
      auto result = work(*handle);
      if (reuse == Reuse::allowed) context_->handles.give_back(std::move(handle));
      return result;
    } catch (const Unavailable&) {
      if (attempt == attempts) throw;
    }
  }
}

template <class Work>
auto ObjectStore::mending(const Work& work) {
  try {
    return work();
  } catch (const LostObject& lost) {
    if (!mend_) throw;
    std::optional<decltype(work())> result;
    mend_(lost, [&] {
      try {
        result.emplace(work());
        return true;
      } catch (const LostObject&) {
        return false;
      }
    });
    if (!result) throw;
    return std::move(*result);
  }
}

std::optional<std::string> ObjectStore::read(const Oid& id, ObjectKind kind, std::size_t limit) {
  return mending([&] {
    return with_handle([&](ObjectReader& handle) -> std::optional<std::string> {
      const auto [found, size] = handle.header(id);
      if (found != kind) {
        throw MissingObject(concat("the Git object ", id.hex(), " in ", folder_.path, " is a ",
                                   name_of(found), ", not a ", name_of(kind)));
      }
      if (size > limit) return std::nullopt;
      return handle.read(id);
    });
  });
}

std::string ObjectStore::read_whole(const Oid& id, ObjectKind kind, std::size_t limit) {
  if (auto raw = read(id, kind, limit)) return std::move(*raw);
  throw InvalidDocument(concat("the Git ", name_of(kind), ' ', id.hex(), " is over the limit of ",
                               limit, " bytes; replace the commit that brought it"));
}

std::shared_ptr<const Tree> ObjectStore::tree(const Oid& id) {
  if (auto cached = cache().find<Tree>({id.bytes})) return cached;
  auto tree =
      std::make_shared<const Tree>(id ? read_whole(id, ObjectKind::tree, largest_tree) : "");
  cache_tree(cache(), id, tree);
  return tree;
}

std::shared_ptr<const Commit> ObjectStore::commit(const Oid& id) {
  if (auto cached = cache().find<Commit>({id.bytes})) return cached;
  auto commit = std::make_shared<const Commit>(
      decode_commit(id, read_whole(id, ObjectKind::commit, largest_commit)));
  cache_commit(cache(), commit);
  return commit;
}

std::optional<std::string> ObjectStore::blob(const Oid& id, std::size_t limit) {
  return read(id, ObjectKind::blob, limit);
}

Oid ObjectStore::write(CommitDraft draft) {
  return observe(context_->settings.listener, Activity::Kind::git, "write", [&] {
    const auto staged = std::make_shared<const StagedCommit>(stage_commit(*this, std::move(draft)));
    const auto id = mending([&] {
      store(*staged);
      return staged->commit->id;
    });
    std::size_t bytes = 0;
    for (const auto& object : staged->objects) {
      if (object.tree) cache_tree(cache(), object.id, object.tree);
      bytes += sizeof object + object.content().size();
    }
    cache_commit(cache(), staged->commit);
    if (mend_) cache().keep({id.bytes, variant_}, staged, bytes);
    return id;
  });
}

void ObjectStore::store(const StagedCommit& staged) {
  for (const auto& parent : staged.commit->parents) require(parent);
  for (const auto& id : staged.borrowed) {
    (void)with_handle([&](ObjectReader& handle) { return handle.header(id); });
  }
  const auto place = FileStamp::of(folder_.path).inode;
  try {
    write_objects(folder_, staged.objects);
  } catch (const Unavailable& error) {
    if (place != 0 && FileStamp::of(folder_.path).inode == place) throw;
    throw LostObject(error.what(), {}, LostObject::Cause::absent);
  }
  remember(staged.commit->id, {});
}

std::shared_ptr<const StagedCommit> ObjectStore::unpushed(const Oid& commit) {
  return cache().find<StagedCommit>({commit.bytes, variant_});
}

void ObjectStore::forget_unpushed(const Oid& commit) {
  cache().keep<StagedCommit>({commit.bytes, variant_}, nullptr, 0);
}

void ObjectStore::remember(const Oid& commit, const FileStamp& packs) {
  CommitWitness witness{folder_.loose_path(commit), {}};
  witness.stamp = FileStamp::of(witness.path);
  if (!witness.stamp) witness = {folder_.path + "/pack", packs};
  if (!witness.stamp) return;
  const auto bytes = sizeof witness + witness.path.size();
  cache().keep({commit.bytes, variant_}, std::make_shared<const CommitWitness>(std::move(witness)),
               bytes);
}

bool ObjectStore::remembers(const Oid& commit) {
  const auto witness = cache().find<CommitWitness>({commit.bytes, variant_});
  return witness && FileStamp::of(witness->path) == witness->stamp;
}

void ObjectStore::require(const Oid& commit) {
  if (remembers(commit)) return;
  const auto packs = FileStamp::of(folder_.path + "/pack");
  const auto kind =
      with_handle([&](ObjectReader& handle) { return handle.header(commit).first; }, Reuse::never);
  if (kind != ObjectKind::commit) {
    throw MissingObject(concat(commit.hex(), " in ", folder_.path, " is not a commit"));
  }
  remember(commit, packs);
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
    return with_handle([](ObjectReader&) { return false; });
  } catch (const LostObject& lost) {
    return lost.cause() == LostObject::Cause::corrupt;
  }
}

Oid ObjectStore::peel(const Oid& id) {
  if (!id) return {};
  if (const auto cached = cache().find<PeeledTag>({id.bytes, variant_})) return cached->commit;
  const auto commit = with_handle([&](ObjectReader& handle) {
    constexpr std::string_view key = "object ";
    for (auto next = id;;) {
      const auto [kind, size] = handle.header(next);
      if (kind == ObjectKind::commit) return next;
      if (kind != ObjectKind::tag || size > largest_commit || size < key.size()) return Oid{};
      const auto target = Oid::parse(handle.read(next).substr(key.size(), 2 * sizeof(Oid)));
      if (!target) return Oid{};
      next = *target;
    }
  });
  cache().keep({id.bytes, variant_}, std::make_shared<const PeeledTag>(PeeledTag{commit}),
               sizeof commit);
  return commit;
}

Oid ObjectStore::expand(std::string_view digits) {
  if (digits.size() < 7 || digits.size() >= 2 * sizeof(Oid)) return {};
  try {
    return with_handle([&](ObjectReader& handle) { return handle.expand(digits); });
  } catch (const MissingObject&) {
    return {};
  }
}

Oid ObjectStore::merge_base(const Oid& one, const Oid& other) {
  if (!one || !other) return {};
  return mending([&] {
    require(one);
    require(other);
    return with_handle([&](ObjectReader& handle) { return handle.merge_base(one, other); });
  });
}

void ObjectStore::walk(const Oid& tip, const Oid& known,
                       const std::function<bool(const Commit&)>& visit) {
  // libgit2 reads the whole range before it yields a commit, and steers by their dates. A run of
  // commits with one parent each needs neither, if nothing is hidden or it ends at what is.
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
    commits = mending([&] {
      require(start);
      const auto hidden = holds(known) ? known : Oid{};
      return with_handle([&](ObjectReader& handle) { return handle.range(start, hidden); });
    });
  }
  for (const auto& id : commits) {
    if (!visit(*commit(id))) return;
  }
}

}  // namespace tandem::detail
