#include "documentstore/formats/tree/diff.hpp"

#include "documentstore/formats/tree/combine_by_identity.hpp"
#include "documentstore/formats/tree/pointer.hpp"

namespace tandem::detail::text {
namespace {

class Differ {
 public:
  std::vector<Difference> found;

  void values(const Node* before, const Node* after) {
    if (equal(before, after)) return;
    const bool alike = before != nullptr && after != nullptr && before->is_container() &&
                       before->is_same_kind(*after) && !tags_differ(*before, *after);
    if (!alike) return report(before, after);
    before->is_object() ? members(*before, *after) : elements(*before, *after);
  }

 private:
  void report(const Node* before, const Node* after) {
    found.push_back({pointer_, json_of(before), json_of(after)});
  }
  void descend(const Node* before, const Node* after, std::size_t index) {
    const PointerStep step(pointer_, before != nullptr ? *before : *after, index);
    values(before, after);
  }

  void members(const Node& before, const Node& after) {
    const Members old_members(&before);
    const Members new_members(&after);
    for (const Node& member : before) descend(&member, new_members.find(member.key()), 0);
    for (const Node& member : after) {
      if (old_members.find(member.key()) == nullptr) descend(nullptr, &member, 0);
    }
  }

  void elements(const Node& before, const Node& after) {
    const Identities was(before);
    const Identities is(after);
    if (was.are_complete() && is.are_complete() && !after.is(Mark::tuple)) {
      const auto& some = *(after.size != 0 ? after : before).begin();
      if (some.is(Mark::keyed)) return keyed_elements(before, after, was, is);
      if (before.size != after.size || was.shared_with(is).size() != after.size)
        report(&before, &after);
    } else if (before.size == after.size) {
      const Nodes old_elements = children(before);
      const Nodes new_elements = children(after);
      for (Index i = 0; i < before.size; ++i) descend(old_elements[i], new_elements[i], i);
    } else {
      report(&before, &after);
    }
  }

  void keyed_elements(const Node& before, const Node& after, const Identities& was,
                      const Identities& is) {
    if (!after.is(Mark::set) && was.shared_with(is) != is.shared_with(was)) report(&before, &after);
    for (const auto key : was.all()) {
      if (is.find(key) == nullptr) descend(was.find(key), nullptr, was.place_of(key));
    }
    for (const auto key : is.all()) descend(was.find(key), is.find(key), is.place_of(key));
  }

  std::string pointer_;
};

}  // namespace

std::vector<Difference> diff_values(const Node& before, const Node& after) {
  Differ differ;
  differ.values(&before, &after);
  return std::move(differ.found);
}

}  // namespace tandem::detail::text
