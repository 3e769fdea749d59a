#include "scoping/paths.hpp"

#include "backends/git/ref_names.hpp"
#include "documentstore/schema/ids.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"
#include "tandem/limits.hpp"

namespace tandem {

std::string to_string(const ProjectId& id) { return detail::concat(id.space, '/', id.project); }

std::string to_string(const ProjectPath& path) {
  return detail::concat(path.space, path.project.empty() ? "" : "/", path.project,
                        path.ref.empty() ? "" : "@", path.ref);
}

namespace detail {
namespace {

void check_name(std::string_view what, std::string_view name) {
  if (name.empty() || name.size() > limits::name_bytes || !is_utf8(name) ||
      has_control_character(name) || name.find_first_of("/@") != std::string_view::npos) {
    throw UsageError(concat(quote(name), " cannot name a ", what, ": a name is 1 to ",
                            limits::name_bytes,
                            " bytes of UTF-8 with no /, @ or control character"));
  }
}

}  // namespace

void check_plain_name(std::string_view what, std::string_view name) {
  if (name.empty() || name.size() > limits::name_bytes || !is_utf8(name) ||
      has_control_character(name)) {
    throw UsageError(concat(quote(name), " cannot name ", what, ": a name is 1 to ",
                            limits::name_bytes, " bytes of UTF-8 with no control character"));
  }
}

void check_id(const ProjectId& id) {
  check_name("space", id.space);
  check_name("project", id.project);
}

void check_path(const ProjectPath& path) {
  if (path == ProjectPath{}) return;
  check_name("space", path.space);
  if (!path.project.empty() || !path.ref.empty()) check_name("project", path.project);
  if (!path.ref.empty() && !is_ref_name(path.ref) && !Pin::parse(path.ref)) {
    throw UsageError(concat(quote(path.ref), " cannot name a branch, a tag, a commit or a pin"));
  }
}

ProjectPath owning_path(const ProjectPath& scope, const Declaration& collection) {
  if (collection.reach == Reach::global) return {};
  const bool per_space = collection.reach == Reach::space;
  if ((per_space ? scope.space : scope.project).empty()) {
    throw UsageError(concat(quote(collection.name), " needs a ", per_space ? "space" : "project",
                            " in scope; call ProjectScope::push, and keep the guard it returns"));
  }
  return {scope.space, per_space ? "" : scope.project};
}

ProjectPath path_of_owner(std::string_view owner) {
  auto parts = split(owner, '/');
  parts.resize(2);
  return {std::string(parts[0]), std::string(parts[1])};
}

std::string owner_of(const ProjectPath& path) {
  return path.space.empty() ? "" : concat(path.space, '/', path.project);
}

std::optional<Pin> Pin::parse(std::string_view ref) {
  const auto colon = ref.find(':');
  const auto commit = Oid::parse(ref.substr(0, colon));
  if (colon == std::string_view::npos || !commit || !*commit) return std::nullopt;
  return Pin{*commit, normalise_folder(ref.substr(colon + 1))};
}

std::string Pin::anchor(const ProjectId& maker) const {
  const auto owner = Oid::of_blob(concat(to_string(maker), '\n', folder));
  return concat("refs/tandem/pins/", commit.hex(), '-', owner.hex());
}

bool is_branch_name(std::string_view name) {
  return is_ref_name(name) && !name.starts_with("refs/") && name != "HEAD" && !Oid::parse(name);
}

bool matches_pattern(std::string_view pattern, std::string_view branch) {
  const auto parts = split(pattern, '*');
  if (parts.size() == 1) return pattern == branch;
  if (!branch.starts_with(parts.front())) return false;
  branch.remove_prefix(parts.front().size());
  for (std::size_t i = 1; i + 1 < parts.size(); ++i) {
    const auto at = branch.find(parts[i]);
    if (at == std::string_view::npos) return false;
    branch.remove_prefix(at + parts[i].size());
  }
  return branch.ends_with(parts.back());
}

}  // namespace detail
}  // namespace tandem
