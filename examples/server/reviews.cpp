#include "reviews.hpp"

namespace example {

Reply Reviews::list(const Request& /*request*/) const {
  auto items = Json::array();
  for (const auto& [name, commit] : branches_.list())
    items.push_back({{"name", name}, {"commit", commit}});
  return {.body = {{"items", items}}};
}

Reply Reviews::create(const Request& request) const {
  branches_.create(request.target.id);
  return {.status = 201, .body = {{"name", request.target.id}}};
}

Reply Reviews::diff(const Request& request) const {
  const auto& branch = request.target.id;
  auto items = Json::array();
  for (const auto& document :
       branches_.diff(branches_.merge_base(request.target.path.ref, branch), branch)) {
    const Json where{{"collection", document.collection}, {"id", document.id}};
    if (!document.unreadable.empty()) items.emplace_back(where)["unreadable"] = document.unreadable;
    for (const auto& [field, before, after] : document.fields) {
      auto& item = items.emplace_back(where);
      item["field"] = field;
      if (before) item["before"] = *before;
      if (after) item["after"] = *after;
    }
  }
  return {.body = {{"items", items}}};
}

Reply Reviews::merge(const Request& request) const {
  const auto result = branches_.merge(request.target.id);
  if (!result) {
    std::string detail = "both branches changed";
    for (const auto& conflict : result.conflicts) detail += ' ' + conflict.file + conflict.field;
    throw Problem(409, detail);
  }
  branches_.remove(request.target.id);
  return {.body = {{"changed", result.changes.size()}}};
}

}  // namespace example
