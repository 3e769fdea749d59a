#include "versioning/change_filters.hpp"

#include <algorithm>
#include <cstring>

#include "support/strings.hpp"
#include "versioning/ancestry.hpp"

namespace tandem::detail {

ChangeFilters::ChangeFilters(Repository& repository, Cache& cache, std::string project,
                             std::string collection)
    : repository_(&repository),
      cache_(&cache),
      project_(std::move(project)),
      collection_(std::move(collection)),
      finder_(repository.objects()),
      // The number must change whenever the layout or the meaning of an Entry does.
      key_(
          Oid::of_blob(concat("1\n", repository.location(), '\n', path_in(project_, collection_)))),
      known_(cache.find<Entries>({key_.bytes})) {
  if (known_) return;
  const auto file = repository.disk_cache().find(file_name()).value_or("");
  const auto count = file.size() / sizeof(Entry);
  Entries entries{std::vector<Entry>(count), count};
  if (count != 0) std::memcpy(entries.all.data(), file.data(), count * sizeof(Entry));
  known_ = std::make_shared<const Entries>(std::move(entries));
  cache.keep({key_.bytes}, known_, sizeof(Entries) + file.size());
}

ChangeFilters::Filter ChangeFilters::filter_of(std::string_view id) {
  Filter filter{};
  auto hash = stable_hash(id);
  hash = (hash ^ (hash >> 32U)) * 0x9e3779b97f4a7c15;
  for (auto& word : filter) {
    word = std::uint64_t{1} << (hash >> 58U);
    hash <<= 6U;
  }
  return filter;
}

ChangeFilters::Entry ChangeFilters::read_entry(const Oid& id) {
  constexpr Filter everything{~std::uint64_t{}, ~std::uint64_t{}, ~std::uint64_t{}};
  auto& objects = repository_->objects();
  const auto commit = objects.commit(id);
  if (commit->parents.empty()) return {id, {}, everything};
  Entry entry{id, commit->parents.front(), everything};
  if (AbandonedUnits().meet(*commit) == AbandonedUnits::Role::repair) return entry;
  const auto after = finder_.find(id, project_, collection_);
  const auto before = finder_.find(entry.parent, project_, collection_);
  if (before != after && (!before.tree || !after.tree || before.format != after.format))
    return entry;
  entry.changed = {};
  diff_trees(objects, before.tree, after.tree,
             [&](const std::string& path, const Object& /*was*/, const Object& /*is*/) {
               const auto document = id_at(path, after.format);
               if (!document) return;
               std::ranges::transform(entry.changed, filter_of(*document), entry.changed.begin(),
                                      std::bit_or());
             });
  return entry;
}

Oid ChangeFilters::next_change(Oid commit, std::string_view id) {
  const auto wanted = filter_of(id);
  const auto& known = known_->all;
  for (;;) {
    if (next_ >= known.size() || known[next_].commit != commit) {
      const auto is_it = [&](const Entry& each) {
        return each.commit.bytes.front() == commit.bytes.front() && each.commit == commit;
      };
      next_ = static_cast<std::size_t>(std::ranges::find_if(known, is_it) - known.begin());
    }
    const auto& entry =
        next_ < known.size() ? known[next_++] : learned_.emplace_back(read_entry(commit));
    const auto overlap = [](std::uint64_t one, std::uint64_t other) { return (one & other) != 0; };
    if (std::ranges::equal(entry.changed, wanted, overlap)) return commit;
    commit = entry.parent;
  }
}

void ChangeFilters::keep() {
  constexpr std::size_t most_entries = 500'000;
  constexpr std::size_t worth_a_write = 32;
  if (learned_.empty()) return;
  auto entries = *known_;
  auto& all = entries.all;
  auto place = std::ranges::find(all, learned_.back().parent, &Entry::commit);
  all.insert(place, learned_.begin(), learned_.end());
  if (all.size() >= entries.on_disk + worth_a_write) {
    all.resize(std::min(all.size(), most_entries));
    repository_->disk_cache().keep(
        file_name(), {reinterpret_cast<const char*>(all.data()), all.size() * sizeof(Entry)});
    entries.on_disk = all.size();
  }
  const auto bytes = sizeof(Entries) + (all.size() * sizeof(Entry));
  known_ = std::make_shared<const Entries>(std::move(entries));
  cache_->keep({key_.bytes}, known_, bytes);
  learned_.clear();
}

}  // namespace tandem::detail
