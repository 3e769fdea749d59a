#include <string>
#include <utility>
#include <vector>

#include "tests/cli/fixture.hpp"

// What the command says to do about a mistake.
namespace tandem::test {
namespace {

using Advice = CommandTest;
using AdviceCases = std::vector<std::pair<Words, std::string>>;

TEST_F(Advice, AnUnknownCommandOrOptionSuggestsTheNearest) {
  for (const auto& [words, advice] :
       AdviceCases{{{"qeury", "runbooks", "-w", "a=1"}, "did you mean `tandem query`?"},
                   {{"-p", "acme/web", "--read-only", "STATUS"}, "`tandem status`?"},
                   {{"projcts", "remove", "acme/web"}, "`tandem projects`?"},
                   {{"branches"}, "`tandem branch`?"},
                   {{"delete", "runbooks", "backup"}, "`tandem remove`?"},
                   {{"branch", "craete", "x"}, "`tandem branch create`?"},
                   {{"parked", "rety", "mail"}, "`tandem parked retry`?"},
                   {{"help"}, "`tandem --help`?"},
                   {{"frobnicate"}, "`tandem --help` lists them"},
                   {{"query", "runbooks", "--wehre=a=1"}, "did you mean `--where`?"},
                   {{"get", "runbooks", "backup", "stats"}, "not expected: stats"}}) {
    EXPECT_THAT(attempt(words), exits(2, advice));
  }
}

TEST_F(Advice, IsInTheCommandsSyntax) {
  for (const auto& [words, advice] : AdviceCases{
           {{"projects", "create", "acme/web"}, "`tandem projects change` or `tandem convert`"},
           {{"projects", "change", "acme/billing", "--repository", "new.git"},
            "use `tandem convert` to move them"},
           {{"projects", "change", "--folder", "empty"}, "or use `tandem convert`"},
           {{"projects", "change", "--default-branch", "nope"}, "--default-branch"},
           {{"-p", "acme/billing", "branch"}, "`tandem convert --repository LOCATION`"},
           {{"-p", "acme/billing", "-r", "x", "query", "runbooks"}, "leave --ref out"},
           {{"log", "deployments", "d"}, "the application keeps none"},
           {{"get", "runbooks", "backup", "--at", "1"}, "`tandem log`"},
           {{"query", "runbooks", "-w", "steps.timeout=1"}, "'steps[].timeout'"},
           {{"query", "runbooks", "-o", "steps.timeout"}, "steps is an array"}}) {
    const auto ran = attempt(words);
    EXPECT_NE(ran.status, 0);
    EXPECT_THAT(ran.err, AllOf(HasSubstr(advice), Not(HasSubstr("()")), Not(HasSubstr("::"))));
  }
}

TEST_F(Advice, ATestInAnotherQueryLanguageIsTakenLiterallyWithAWarning) {
  for (const std::string test :
       {"id='backup'", "id=\u2018backup\u2019", "id=backup or id=rotate", "id=a AND priority>1",
        "id=a||id=b", "id=a,name=b", "id=back*", "id=back%", "id===backup"}) {
    const auto ran = attempt({"query", "runbooks", "--count", "-w", test});
    EXPECT_THAT(ran, AllOf(exits(0, "warning: "), exits(0, "taken literally"))) << test;
    EXPECT_EQ(ran.out, "0\n");
  }
  EXPECT_THAT(attempt({"query", "runbooks", "-w", "priority=1 or priority=5"}),
              exits(2, "taken literally"));
  EXPECT_THAT(attempt({"query", "runbooks", "-w", R"(id="a" or id="b")"}),
              exits(2, "--where once for each test"));
  EXPECT_THAT(attempt({"put", "runbooks", "backup", "--set", "name='x'"}),
              exits(0, "taken literally"));
  EXPECT_THAT(column("id", {"query", "runbooks", "-w", "name='x'"}), ElementsAre("backup"));
}

TEST_F(Advice, OrdinaryTextAndAJsonStringGetNoWarning) {
  for (const std::string test : {"name=Search and rescue", "name=O'Brien's", "name=50%",
                                 R"(name="'x'")", R"(name="a or b=2")"}) {
    EXPECT_EQ(attempt({"query", "runbooks", "-w", test}).err, "") << test;
  }
}

}  // namespace
}  // namespace tandem::test
