#include "backends/git/objects/objects.hpp"

#include <set>
#include <utility>

namespace tandem::detail {
namespace {

/// The progress of diff_trees() through the old and the new version of one folder.
struct Comparison {
  std::pair<Oid, Oid> ids;
  std::size_t path_size = 0;
  std::size_t visits_before = 0;
  std::size_t next_before = 0;
  std::size_t next_after = 0;
};

/// Advances to the next name whose object differs between two trees, and returns the old entry and
/// the new object. The entry's name is empty when no difference is left.
std::pair<Tree::Entry, Object> next_difference(Comparison& at, const Tree& before,
                                               const Tree& after) {
  const auto olds = before.entries();
  const auto news = after.entries();
  while (at.next_before < olds.size() && at.next_after < news.size()) {
    const auto& was = olds[at.next_before];
    const auto& is = news[at.next_after];
    const int order = compare_entries(was, is);
    if (order <= 0) ++at.next_before;
    if (order >= 0) ++at.next_after;
    if (order < 0) return {was, {}};
    if (order > 0) return {{is.name, {}}, is.object};
    if (was.object != is.object) return {was, is.object};
  }
  if (at.next_before < olds.size()) return {olds[at.next_before++], {}};
  if (at.next_after == news.size()) return {};
  const auto& is = news[at.next_after++];
  return {{is.name, {}}, is.object};
}

}  // namespace

Object find_path(Objects& objects, const Oid& tree, std::string_view path) {
  Object found{tree, FileMode::folder};
  while (!path.empty()) {
    if (found.mode != FileMode::folder) return {};
    const auto name = path.substr(0, path.find('/'));
    found = objects.tree(found.id)->find(name);
    path.remove_prefix(std::min(name.size() + 1, path.size()));
  }
  return found;
}

void diff_trees(Objects& objects, const Oid& before, const Oid& after,
                const std::function<void(const std::string& path, const Object& was,
                                         const Object& is)>& visit) {
  if (before == after) return;
  // Someone may push trees that are nested without limit, so the traversal does not recurse. Its
  // stack is on the heap, and holds only the ids of trees.
  std::vector<Comparison> stack{{.ids = {before, after}}};
  // Pairs of trees in which no file differs are compared only once. A few trees that name each
  // other many times can otherwise expand to billions of empty folders.
  std::set<std::pair<Oid, Oid>> without_files;
  std::string path;
  std::size_t visits = 0;
  while (!stack.empty()) {
    auto& top = stack.back();
    const auto olds = objects.tree(top.ids.first);
    const auto news = objects.tree(top.ids.second);
    while (true) {
      const auto [was, is] = next_difference(top, *olds, *news);
      if (was.name.empty()) {
        if (visits == top.visits_before) without_files.insert(top.ids);
        stack.pop_back();
        break;
      }
      path.resize(top.path_size);
      path += was.name;
      if (was.object.mode != FileMode::folder && is.mode != FileMode::folder) {
        ++visits;
        visit(path, was.object, is);
      } else if (const std::pair ids{was.object.id, is.id}; !without_files.contains(ids)) {
        path += '/';
        stack.push_back({ids, path.size(), visits});
        break;
      }
    }
  }
}

}  // namespace tandem::detail
