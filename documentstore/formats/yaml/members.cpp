#include "documentstore/formats/yaml/members.hpp"

#include <algorithm>
#include <unordered_set>

namespace tandem::detail::text::yaml {
namespace {

// Collects members in the order of the text. A mapping's own keys win over those that it merges,
// and an earlier merged mapping wins over a later one.
class MemberCollector {
 public:
  explicit MemberCollector(const Document& document) : document_(document) {}

  std::vector<MappingMember> found;

  void mapping(Index index, std::size_t depth) {
    std::vector<Index> winners;
    for (Index key = index + 1; key < document_[index].next; key = document_[key + 1].next) {
      if (document_.is_merge_key(key) || names_.insert(document_.text(key)).second)
        winners.push_back(key);
    }
    for (const Index key : winners) {
      if (document_.is_merge_key(key)) {
        merge(key, depth + 1);
      } else {
        found.push_back({document_.text(key), key});
      }
    }
  }

  void merge(Index key, std::size_t depth) {
    if (depth > limits::nesting) document_.fail(document_[key].begin, nesting_cause());
    const auto merge_one = [&](Index given) {
      const Index source = document_.resolve(given);
      if (!document_[source].is_mapping()) {
        document_.fail(document_[given].begin,
                       R"(<< merges a mapping or a list of mappings; write "<<" for a plain key)");
      }
      refuse_duplicates(document_, source);
      mapping(source, depth);
    };
    const Index value = document_.resolve(key + 1);
    if (document_[value].is_scalar() || document_[value].is_mapping()) return merge_one(key + 1);
    for (Index each = value + 1; each < document_[value].next; each = document_[each].next)
      merge_one(each);
  }

  // Returns the mapping's keys as they are written, `<<` included.
  static std::vector<MappingMember> refuse_duplicates(const Document& document, Index index) {
    std::vector<MappingMember> own;
    own.reserve(std::min<std::size_t>((document[index].next - index) / 2, 16));
    // Each key sets one of 64 bits. If none was set before, no sort is needed.
    std::uint64_t seen = 0;
    bool suspect = false;
    for (Index key = index + 1; key < document[index].next; key = document[key + 1].next) {
      const auto name = own.emplace_back(MappingMember{document.text(key), key}).name;
      const std::uint64_t bit = std::uint64_t{1} << (hash_text(name) % 64);
      suspect = suspect || (seen & bit) != 0;
      seen |= bit;
    }
    if (!suspect) return own;
    auto sorted = own;
    const auto identity = [&](const MappingMember& each) {
      return std::pair(each.name, document.is_merge_key(each.key));
    };
    std::ranges::stable_sort(sorted, {}, identity);
    const auto first = std::ranges::adjacent_find(sorted, {}, identity);
    if (first == sorted.end()) return own;
    const auto line = position_at(document.source(), document[first->key].begin).line;
    document.fail(document[std::next(first)->key].begin,
                  duplicate_cause(first->name, line) +
                      (document.is_merge_key(first->key) ? ", as in <<: [*one, *other]" : ""));
  }

 private:
  const Document& document_;
  std::unordered_set<std::string_view> names_;
};

}  // namespace

std::vector<MappingMember> members_of(const Document& document, Index mapping) {
  auto own = MemberCollector::refuse_duplicates(document, mapping);
  const auto merges = [&](const MappingMember& each) { return document.is_merge_key(each.key); };
  if (std::ranges::none_of(own, merges)) return own;
  MemberCollector collector(document);
  collector.mapping(mapping, 0);
  return std::move(collector.found);
}

std::vector<MappingMember> members_merged_by(const Document& document, Index key) {
  MemberCollector collector(document);
  collector.merge(key, 1);
  return std::move(collector.found);
}

}  // namespace tandem::detail::text::yaml
