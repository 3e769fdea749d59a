#include "documentstore/formats/tree/diff.hpp"

#include "documentstore/formats/tree/pointer.hpp"

namespace tandem::detail::text {
namespace {

void collect_differences(const Node* before, const Node* after, std::string& pointer,
                         std::vector<Difference>& found) {
  if (equal(before, after)) return;
  const auto descend = [&](const Node* left, const Node* right, std::size_t index) {
    const PointerStep step(pointer, left != nullptr ? *left : *right, index);
    collect_differences(left, right, pointer, found);
  };
  const bool both = before != nullptr && after != nullptr;
  if (both && before->is_object() && after->is_object()) {
    const Members old_members(before);
    const Members new_members(after);
    for (const Node& member : *before) descend(&member, new_members.find(member.key()), 0);
    for (const Node& member : *after) {
      if (old_members.find(member.key()) == nullptr) descend(nullptr, &member, 0);
    }
  } else if (both && before->is_array() && after->is_array() && before->size == after->size) {
    auto other = after->begin();
    std::size_t index = 0;
    for (const Node& element : *before) {
      descend(&element, &*other, index++);
      ++other;
    }
  } else {
    found.push_back({pointer, json_of(before), json_of(after)});
  }
}

}  // namespace

std::vector<Difference> diff_values(const Node& before, const Node& after) {
  std::string pointer;
  std::vector<Difference> found;
  collect_differences(&before, &after, pointer, found);
  return found;
}

}  // namespace tandem::detail::text
