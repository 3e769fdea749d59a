#include "backends/git/remote/git_client.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "backends/git/location.hpp"
#include "backends/git/remote/diagnosis.hpp"
#include "backends/git/remote/salvage.hpp"
#include "support/os/files.hpp"
#include "support/os/random.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// Returns the HTTP origins that may receive a URL's credentials: the URL's own origin, and the
/// same host over https.
std::vector<std::string> trusted_origins(std::string_view url) {
  constexpr std::string_view plain = "http://";
  const auto origin = http_origin(url);
  if (origin.empty()) return {};
  if (!origin.starts_with(plain)) return {origin};
  return {origin, "https://" + origin.substr(plain.size())};
}

/// Gives Git the credentials through a credential helper for these origins only, so that a redirect
/// or a rewritten URL cannot receive them. The helper replaces the user's own helpers, so that none
/// of those stores the password.
void supply_credentials(GitCommand& command, const std::vector<std::string>& origins,
                        const Credentials& given) {
  if (has_control_character(given.username) || has_control_character(given.password)) {
    throw UsageError(concat("the credentials for ", origins.front(),
                            " hold a control character; look for a line ending left on a token"));
  }
  for (const auto& origin : origins) {
    const auto key = concat("credential.", origin, ".helper=");
    command.arguments.insert(
        command.arguments.end(),
        {"-c", key, "-c",
         concat(key, R"(!f() { test "$1" != get || printf 'username=%s\npassword=%s\n' )",
                R"("$TANDEM_GIT_USERNAME" "$TANDEM_GIT_PASSWORD"; }; f)")});
  }
  command.environment.push_back("TANDEM_GIT_USERNAME=" + given.username);
  command.environment.push_back("TANDEM_GIT_PASSWORD=" + given.password);
}

/// Whether Git's messages suggest a damaged clone, which makes a slow `git fsck` worth running. The
/// messages alone prove nothing, because a server reports damage to its own repository in the same
/// words.
bool hints_at_damage(const GitOutcome& outcome) {
  return outcome.mentions({"corrupt",
                           "is empty",
                           "bad object",
                           "bad tree object",
                           "unable to read",
                           "inflate:",
                           "unable to unpack",
                           "does not match index",
                           "too small",
                           "packed-refs",
                           "missing blob",
                           "missing tree",
                           "necessary objects",
                           "unresolved delta",
                           "failed to read delta",
                           "unable to parse",
                           "nonexistent object",
                           "SHA1 COLLISION",
                           "cannot read existing object",
                           "Failed to traverse parents"});
}

}  // namespace

GitClient::GitClient(std::string url, const GitSettings& settings, const Clone& clone)
    : url_(std::move(url)), settings_(&settings), clone_(&clone) {}

std::map<Route, std::string> GitClient::urls(const std::string& folder,
                                             const Deadline& deadline) const {
  constexpr std::string_view start = "tandem-probe\t";
  const auto outcome = run_git({.arguments = {"--git-dir", folder, "remote", "-v"},
                                .purpose = "the configuration of " + url_,
                                .secret_settings = {{"remote.tandem-probe.url", url_}}},
                               deadline);
  std::map<Route, std::string> urls{{Route::fetch, url_}, {Route::push, url_}};
  for (const auto line : split(outcome.output, '\n')) {
    if (!line.starts_with(start)) continue;
    const auto url = line.substr(start.size(), line.rfind(' ') - start.size());
    if (line.ends_with(" (fetch)")) urls[Route::fetch] = url;
    if (line.ends_with(" (push)")) urls[Route::push] = url;
  }
  return urls;
}

ServerReply GitClient::run(const ServerRequest& request, const Deadline& deadline) const {
  const ScratchPath packets(concat(request.folder, "/tmp_trace_", token_text(random_token())));
  const auto origins = trusted_origins(url_);
  // GIT_REF_PARANOIA makes the server side of a file:// URL list a damaged ref instead of hiding
  // it. The variable is off for commands that walk history, which would otherwise fail on a ref in
  // the clone that a concurrent fetch is removing.
  const bool walks = request.command.front() == "fetch" || request.sends;
  GitCommand command{.arguments = {"--git-dir", request.folder},
                     .environment = {concat("GIT_REF_PARANOIA=", walks ? '0' : '1'),
                                     "GIT_TRACE_BARE=1", "GIT_TRACE_PACKET=" + packets.path()},
                     .purpose = url_,
                     .traces_http = !origins.empty()};
  // Only version 2 of Git's protocol reports symbolic refs and a HEAD with no commit. Git falls
  // back to an older version if the server lacks version 2.
  for (const char* setting : {"protocol.version=2", "fetch.writeCommitGraph=false",
                              "fetch.output=full", "push.negotiate=false"}) {
    command.arguments.insert(command.arguments.end(), {"-c", setting});
  }
  std::optional<Credentials> credentials;
  if (!origins.empty() && settings_->credentials) credentials = settings_->credentials(url_);
  if (credentials) supply_credentials(command, origins, *credentials);

  auto url = url_;
  if (request.route == Route::push && request.command.front() != "push") {
    // If Git were given the push URL directly, its configuration could rewrite that URL to the
    // mirror's. Git rewrites a URL only once, so pass an alias that is rewritten to the push URL.
    url = "tandem-push-url:";
    command.secret_settings.emplace_back(
        concat("url.", urls(request.folder, deadline).at(Route::push), ".insteadOf"), url);
  }
  auto& arguments = command.arguments;
  arguments.insert(arguments.end(), request.command.begin(), request.command.end());
  arguments.insert(arguments.end(), {"--", url});
  arguments.insert(arguments.end(), request.refs.begin(), request.refs.end());

  auto outcome = run_git(command, deadline);
  if (credentials) outcome.secret = credentials->password;
  auto trace = ProtocolTrace::parse(read_file(packets.path()).value_or(""), outcome.http_trace);
  return {std::move(outcome), std::move(trace)};
}

std::string GitClient::describe(const ServerRequest& request, std::string_view cause) const {
  const auto& name = request.command.front();
  const auto* action = name == "fetch"  ? "fetch from"
                       : name == "push" ? "push to"
                                        : "list the refs of";
  return concat("cannot ", action, ' ', url_, ": ", cause);
}

std::string GitClient::withheld_credentials(const ServerRequest& request, const ServerReply& reply,
                                            const Deadline& deadline) const {
  const auto origins = trusted_origins(url_);
  if (origins.empty() ? !settings_->credentials : reply.git.secret.empty()) return {};
  auto reached = http_origin(reply.trace.redirect);
  const auto* sender = reached.empty() ? "Git's configuration rewrites" : "the server redirects";
  if (reached.empty()) reached = http_origin(urls(request.folder, deadline).at(request.route));
  if (reached.empty() || std::ranges::count(origins, reached) != 0) return {};
  return concat("; the credentials were withheld from ", reached, ", to which ", sender,
                " the URL; make that the repository's location, or give Git a credential helper "
                "for it");
}

void GitClient::check_clone(const ServerRequest& request, const ServerReply& reply,
                            const Deadline& deadline) const {
  if (clone_->is_intact(request.folder)) {
    if (!hints_at_damage(reply.git) || passes_fsck(request.folder, request.sends, deadline)) return;
    clone_->rebuild(request.folder, deadline);
  }
  throw CloneFailure(describe(request, reply.git.summary()));
}

void GitClient::fail(const ServerRequest& request, const ServerReply& reply,
                     const Deadline& deadline) const {
  using enum Diagnosis::Kind;
  if (reply.trace.sha256) {
    throw Rejected(
        describe(request, "it uses SHA-256 ids; make a repository with --object-format=sha1"));
  }
  check_clone(request, reply, deadline);
  auto [kind, advice] = diagnose(reply.git.errors, reply.trace);
  const auto url = [&] { return urls(request.folder, deadline).at(request.route); };
  if (kind == unexplained && !http_origin(url()).empty()) {
    if (reply.trace.spoke_git) throw Unavailable(describe(request, reply.git.summary()));
    throw Unavailable(describe(
        request, concat("the answer is not in Git's smart protocol, and may be a maintenance or "
                        "sign-in page",
                        reply.git.errors.empty() ? "" : ": " + reply.git.summary())));
  }
  auto message = describe(request, reply.git.summary());
  if (kind == unexplained && !reply.trace.spoke_git && gives_reason(reply.git.errors))
    throw UnexplainedFailure(message);
  if (kind == no_such_path) {
    // A repository on this machine that existed earlier may be on a disk that is not mounted at the
    // moment. As for a local repository, that failure counts as temporary.
    const auto path = url();
    const bool on_this_machine = path.starts_with("file://") || !is_remote_location(path);
    if (on_this_machine && (request.route == Route::push || clone_->has_tips())) kind = temporary;
  }
  if (kind == temporary || kind == unexplained) throw Unavailable(message);
  if (!advice.empty()) message += concat("; ", advice);
  throw Rejected(message + withheld_credentials(request, reply, deadline));
}

}  // namespace tandem::detail
