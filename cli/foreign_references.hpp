#pragma once

#include <map>
#include <nlohmann/json.hpp>
#include <set>
#include <string>

#include "cli/invocation.hpp"

namespace tandem::cli {

/// Finds references to secrets in the documents that a command writes, and warns of those that open
/// nothing there, as after an export from another project.
class ForeignReferences {
 public:
  void add(const CollectionDescription& collection, const nlohmann::json& value);
  void report(const Invocation& invocation) const;

 private:
  std::map<CollectionDescription::Reach, std::set<std::string>> found_;
};

}  // namespace tandem::cli
