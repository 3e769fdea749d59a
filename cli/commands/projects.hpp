#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/globals.hpp"

// The commands `projects` and `convert`.
namespace tandem::cli {

/// The options of the project commands. A setting that is not given keeps its current value.
struct ProjectRequest {
  std::optional<std::string> repository;
  std::optional<std::string> folder;
  std::optional<std::string> default_branch;
  /// `json`, `yaml`, or empty.
  std::string file_format;
  std::vector<std::string> protect;
  std::vector<std::string> unprotect;
  bool to_database = false;
  bool adopt = false;
  bool keep_originals = false;
  bool with_secrets = false;
  bool confirmed = false;
};
Exit list_projects(const Globals& globals, const ProjectRequest& request);
Exit create_project(const Globals& globals, const ProjectRequest& request);
Exit change_project(const Globals& globals, const ProjectRequest& request);
Exit remove_project(const Globals& globals, const ProjectRequest& request);
Exit refresh_project(const Globals& globals, const ProjectRequest& request);
Exit convert_project(const Globals& globals, const ProjectRequest& request);

}  // namespace tandem::cli
