#include "cli/commands/projects.hpp"

#include <algorithm>

#include "cli/invocation.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"

namespace tandem::cli {
namespace {

std::vector<Column> project_columns() {
  return {{"project"}, {"repository"}, {"folder"}, {"branch"}};
}

Json project_row(const Project& project) {
  const auto& settings = project.settings;
  return {{"project", to_string(project.id)},
          {"repository", or_null(settings.repository)},
          {"folder", or_null(settings.folder)},
          {"branch", settings.repository.empty() ? Json() : Json(project.branch)},
          {"protected_branches", settings.protected_branches}};
}

Exit print_project(const Globals& globals, const Invocation& invocation) {
  print_object(format_of(globals),
               project_row(invocation.storage().projects().get(invocation.project())),
               project_columns());
  return Exit::success;
}

ProjectSettings changed(ProjectSettings settings, const ProjectRequest& request) {
  settings.repository = request.repository.value_or(settings.repository);
  settings.folder = request.folder.value_or(settings.folder);
  settings.default_branch = request.default_branch.value_or(settings.default_branch);
  if (!request.file_format.empty())
    settings.format = request.file_format == "yaml" ? FileFormat::yaml : FileFormat::json;
  auto& patterns = settings.protected_branches;
  for (const auto& pattern : request.unprotect) {
    if (std::erase(patterns, pattern) != 0) continue;
    throw NotFound(Missing::other, quoted_text(pattern) + " is not among the protected patterns, " +
                                       compact(patterns));
  }
  for (const auto& pattern : request.protect) {
    if (std::ranges::count(patterns, pattern) == 0) patterns.push_back(pattern);
  }
  return settings;
}

}  // namespace

Exit list_projects(const Globals& globals, const ProjectRequest& /*request*/) {
  const Invocation invocation(globals);
  const auto& path = invocation.path();
  Listing listing(format_of(globals), project_columns());
  for (const auto& project :
       invocation.storage().projects().list(path.project.empty() ? path.space : "")) {
    listing.add(project_row(project));
  }
  listing.finish();
  return Exit::success;
}

Exit create_project(const Globals& globals, const ProjectRequest& request) {
  const Invocation invocation(globals);
  invocation.storage().projects().create(invocation.project(), changed({}, request));
  return print_project(globals, invocation);
}

Exit change_project(const Globals& globals, const ProjectRequest& request) {
  const Invocation invocation(globals);
  const auto projects = invocation.storage().projects();
  const auto id = invocation.project();
  projects.change(id, changed(projects.get(id).settings, request));
  return print_project(globals, invocation);
}

Exit remove_project(const Globals& globals, const ProjectRequest& request) {
  const Invocation invocation(globals);
  const auto projects = invocation.storage().projects();
  const auto project = projects.get(invocation.project());
  if (!request.confirmed) {
    throw UsageError("this deletes every document of " + to_string(project.id) +
                     " that is in the database; give --yes to go on");
  }
  request.with_secrets ? projects.remove_with_secrets(project.id) : projects.remove(project.id);
  print_object(format_of(globals), project_row(project), project_columns());
  return Exit::success;
}

Exit refresh_project(const Globals& globals, const ProjectRequest& /*request*/) {
  const Invocation invocation(globals);
  std::ignore = invocation.project();
  invocation.storage().projects().refresh(invocation.path());
  return print_project(globals, invocation);
}

Exit convert_project(const Globals& globals, const ProjectRequest& request) {
  // Refuse `--repository ""`, so that an unset variable in a script cannot move a project out of
  // Git.
  if (request.repository == "" || (!request.to_database && !request.repository && !request.folder &&
                                   request.file_format.empty())) {
    throw UsageError(
        "say where to: --repository LOCATION, --folder FOLDER, --file-format FORMAT or "
        "--to-database");
  }
  const Invocation invocation(globals);
  const auto projects = invocation.storage().projects();
  const auto id = invocation.project();
  auto settings = request.to_database ? ProjectSettings{} : projects.get(id).settings;
  if (request.repository) {
    settings.folder.clear();
    settings.default_branch.clear();
  }
  {
    using Existing = ConversionOptions::Existing;
    using Originals = ConversionOptions::Originals;
    ProgressBar bar("Converting");
    projects.convert(id, changed(std::move(settings), request),
                     {.existing = request.adopt ? Existing::adopt : Existing::refuse,
                      .originals = request.keep_originals ? Originals::keep : Originals::remove,
                      .progress = [&](const Progress& now) { bar.update(now.done, now.total); },
                      .unit = invocation.unit_options()});
  }
  return print_project(globals, invocation);
}

}  // namespace tandem::cli
