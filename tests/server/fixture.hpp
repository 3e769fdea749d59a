#pragma once

#include <gmock/gmock.h>

#include <map>
#include <nlohmann/json.hpp>
#include <sstream>

#include "tests/support/git_cli.hpp"
#include "tests/support/world.hpp"

namespace tandem::test {

using Json = nlohmann::json;
using Words = std::vector<std::string>;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

inline const std::string web = "/spaces/acme/projects/web";
inline const std::string canary = web + "/refs/feature%2Fcanary";
inline const std::string billing = "/spaces/acme/projects/billing";

struct Response {
  int status = 0;
  std::map<std::string, std::string> headers;
  Json body;
};

MATCHER_P2(IsProblem, status, words, "") {  // NOLINT(readability-identifier-naming)
  *result_listener << arg.status << ' ' << arg.body;
  return arg.status == status && arg.headers.at("Content-Type") == "application/problem+json" &&
         arg.body.at("status") == status && arg.body.contains("title") &&
         std::string(arg.body.at("detail")).find(words) != std::string::npos;
}

class Server : public ::testing::Test {
 protected:
  explicit Server(Sql sql = Sql::sqlite) : world({sql}) { start(); }

  void start(const Words& more = {}) {
    Words command{TANDEM_SERVER, "--port", "0", "--timeout", "120000"};
    command.insert(command.end(), more.begin(), more.end());
    process.emplace(command, RunOptions{.cwd = world.folder(),
                                        .env = {{"TANDEM_DATABASE", world.options().database},
                                                {"TANDEM_SECRET_KEYS", std::string(64, '3')}}});
    const auto line = process->read_line().value();
    url = line.substr(line.find("http://"));
  }

  Words curl(const std::string& path) const {
    return {"curl",      "--disable", "--silent",    "--show-error",
            "--noproxy", "*",         "--no-buffer", url + path};
  }

  Response call(const std::string& method, const std::string& path, const Words& headers = {},
                const std::string& body = {}) const {
    auto command = curl(path);
    command.insert(command.end(),
                   {"--include", "--max-time", "120", "-H", "Expect:", "-X", method});
    for (const auto& header : headers) command.insert(command.end(), {"-H", header});
    if (!body.empty()) command.insert(command.end(), {"--data-binary", "@-"});
    const auto result = run(command, {.input = body});
    if (result.status != 0) throw std::runtime_error(result.err);
    std::istringstream lines(result.out);
    std::string line;
    std::getline(lines, line);
    Response response{std::stoi(line.substr(line.find(' '))), {}, {}};
    while (std::getline(lines, line) && line != "\r") {
      const auto colon = line.find(':');
      response.headers[line.substr(0, colon)] = line.substr(colon + 2, line.size() - colon - 3);
    }
    if (std::getline(lines, line, '\0')) response.body = Json::parse(line);
    return response;
  }
  Response get(const std::string& path) const { return call("GET", path); }
  Response send(const std::string& method, const std::string& path, const std::string& body,
                Words headers = {}) const {
    headers.emplace_back(method == "PATCH" ? "Content-Type: application/merge-patch+json"
                                           : "Content-Type: application/json; charset=utf-8");
    return call(method, path, headers, body);
  }

  /// The ids that a list returns, gathered from all its pages.
  Words ids(const std::string& path) const {
    Words all;
    for (auto page = get(path).body;;
         page = get(path + "&cursor=" + std::string(page["next"])).body) {
      for (const auto& item : page.at("items")) all.push_back(item.at("id"));
      if (!page.contains("next")) return all;
    }
  }

  void make_canary() const { git(repository, {"branch", "feature/canary", "main"}); }
  Json file(const std::string& branch, const std::string& id) const {
    return Json::parse(git(repository, {"show", branch + ":web/runbooks/" + id + ".json"}));
  }

  static std::string next_data(Process& stream) {
    for (;;) {
      const auto line = stream.read_line().value();
      if (line.starts_with("data: ")) return line.substr(6);
    }
  }

  World world;
  std::filesystem::path repository = world.folder() / "config.git";
  std::optional<Process> process;
  std::string url;
};

}  // namespace tandem::test
