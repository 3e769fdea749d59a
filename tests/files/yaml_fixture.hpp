#pragma once

#include "tests/files/fixture.hpp"

namespace tandem::test::files {

/// The project acme/web in the folder `web` of a local repository.
class FormatTest : public ::testing::Test {
 protected:
  explicit FormatTest(FileFormat format) { projects.create(web, settings(format)); }

  [[nodiscard]] ProjectSettings settings(std::optional<FileFormat> format) const {
    return {.repository = repository, .folder = "web", .format = format};
  }
  /// Pushes files, by their paths in the project's folder, as a person would.
  void push(const std::map<std::string, std::string>& files,
            const std::string& branch = "main") const {
    const Checkout person(repository, branch);
    for (const auto& [path, bytes] : files) person.write("web/" + path, bytes);
    person.push();
    projects.refresh({"acme", "web", branch});
  }
  [[nodiscard]] std::string file(const std::string& path, const std::string& ref = "main") const {
    return git(repository, {"show", ref + ":web/" + path});
  }
  void branch(const std::string& name) const {
    app.run([&] { app.branches().create(name); });
  }
  [[nodiscard]] MergeResult merge(const std::string& source, const std::string& into = "main",
                                  const MergeOptions& options = {}) const {
    return app.run([&] { return app.branches().merge(source, options); }, into);
  }

  World world{{.place = Place::repository}};
  std::string repository = world.repository("web");
  App app{world.options()};
  Projects projects = app.projects();
};

}  // namespace tandem::test::files
