#include "versioning/ancestry.hpp"

#include <algorithm>
#include <map>
#include <optional>

#include "unitofwork/recovery/revert.hpp"

namespace tandem::detail {
namespace {

std::string_view without_final_newlines(std::string_view text) {
  return text.substr(0, text.find_last_not_of('\n') + 1);
}

/// The last line, which is the only one that can be Tandem's trailer: a user's message may hold any
/// text.
std::string_view last_line(std::string_view message) {
  message = without_final_newlines(message);
  return message.substr(message.rfind('\n') + 1);
}

using ParentsByCommit = std::map<Oid, std::vector<Oid>>;

/// Adds the commits that `tip` reaches and `known` does not. An abandoned merge is added with only
/// its first parent, and the result says whether there was one.
bool add_commits(ParentsByCommit& graph, Objects& objects, const Oid& tip, const Oid& known) {
  AbandonedUnits units;
  bool cut = false;
  objects.walk(tip, known, [&](const Commit& commit) {
    auto& parents = graph.try_emplace(commit.id, commit.parents).first->second;
    if (units.meet(commit) == AbandonedUnits::Role::abandoned && parents.size() > 1) {
      parents.resize(1);
      cut = true;
    }
    return true;
  });
  return cut;
}

std::set<Oid> reached_from(const ParentsByCommit& graph, std::vector<Oid> next) {
  std::set<Oid> reached;
  while (!next.empty()) {
    const auto id = next.back();
    next.pop_back();
    const auto found = graph.find(id);
    if (!reached.insert(id).second || found == graph.end()) continue;
    next.insert(next.end(), found->second.begin(), found->second.end());
  }
  return reached;
}

/// Finds the merge bases by reading the whole history, since Git would count abandoned merges.
std::vector<Oid> bases_in_whole_history(Objects& objects, const Oid& one, const Oid& other) {
  ParentsByCommit graph;
  for (const auto& tip : {one, other}) add_commits(graph, objects, tip, {});
  const auto others = reached_from(graph, {other});
  auto common = reached_from(graph, {one});
  std::erase_if(common, [&](const Oid& id) { return !others.contains(id); });
  auto latest = common;
  for (const auto& id : common) {
    for (const auto& parent : graph.at(id)) latest.erase(parent);
  }
  return {latest.begin(), latest.end()};
}

bool leads_to(Objects& objects, const Oid& earlier, const Oid& later) {
  if (earlier == later) return true;
  if (objects.merge_base(earlier, later) != earlier) return false;
  ParentsByCommit between;
  return !add_commits(between, objects, later, earlier) ||
         reached_from(between, {later}).contains(earlier);
}

void keep_if_latest(Objects& objects, std::vector<Oid>& latest, const Oid& commit) {
  const auto is_later = [&](const Oid& kept) { return leads_to(objects, commit, kept); };
  if (std::ranges::any_of(latest, is_later)) return;
  std::erase_if(latest, [&](const Oid& kept) { return leads_to(objects, kept, commit); });
  latest.push_back(commit);
}

/// Finds the merge bases quickly with Git's help. Returns nothing if an abandoned merge may have
/// misled Git.
std::optional<std::vector<Oid>> bases_near_the_tips(Objects& objects, const Oid& one,
                                                    const Oid& other) {
  ParentsByCommit ones;
  ParentsByCommit others;
  if (add_commits(ones, objects, one, other) || add_commits(others, objects, other, one))
    return std::nullopt;
  const auto best = objects.merge_base(one, other);
  if (!best) return std::vector<Oid>();
  // Git gives one base. Any other is a parent of a commit that only one side has.
  std::vector bases{best};
  std::set seen{best};
  for (const auto& [id, parents] : others) {
    for (const auto& parent : parents) {
      if (others.contains(parent) || !seen.insert(parent).second) continue;
      if (add_commits(ones, objects, one, parent)) return std::nullopt;
      keep_if_latest(objects, bases, parent);
    }
  }
  return bases;
}

MergeBase combine_within(Objects& objects, const std::vector<Oid>& bases, int& budget) {
  MergeBase combined{bases.empty() ? Oid{} : bases.front()};
  for (std::size_t i = 1; i < bases.size(); ++i) {
    if (--budget < 0) return {.unknown = true};
    std::vector<Oid> earlier;
    for (std::size_t k = 0; k < i; ++k) {
      for (const auto& id : merge_bases(objects, bases[k], bases[i])) {
        keep_if_latest(objects, earlier, id);
      }
    }
    combined = {.parts = {combine_within(objects, earlier, budget), combined, {bases[i]}}};
  }
  return combined;
}

}  // namespace

AbandonedUnits::Role AbandonedUnits::meet(const Commit& commit) {
  const auto line = last_line(commit.message);
  if (line.starts_with(revert_trailer)) {
    reverted_.emplace(line.substr(revert_trailer.size()));
    return Role::repair;
  }
  return line.starts_with(unit_trailer) && reverted_.contains(line.substr(unit_trailer.size()))
             ? Role::abandoned
             : Role::ordinary;
}

std::string message_of(const Commit& commit) {
  auto text = without_final_newlines(commit.message);
  const auto line = last_line(text);
  if (line.starts_with(unit_trailer) || line.starts_with(revert_trailer)) {
    text.remove_suffix(line.size());
  }
  return std::string(without_final_newlines(text));
}

std::vector<Oid> merge_bases(Objects& objects, const Oid& one, const Oid& other) {
  auto found = bases_near_the_tips(objects, one, other);
  auto bases = found ? std::move(*found) : bases_in_whole_history(objects, one, other);
  std::ranges::sort(bases, std::greater(),
                    [&](const Oid& id) { return std::pair(objects.commit(id)->time, id); });
  return bases;
}

MergeBase combine_bases(Objects& objects, const std::vector<Oid>& bases) {
  int budget = 256;
  return combine_within(objects, bases, budget);
}

}  // namespace tandem::detail
