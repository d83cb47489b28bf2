using System.Diagnostics;
using System.Text;
using System.Text.Json;

namespace Bodkin.Tests.Support;

/// <summary>A headless Chromium that shows a local file. It is driven over a pipe, and resolves no names.</summary>
internal sealed class Browser : IDisposable
{
    private static readonly TimeSpan TimeLimit = TimeSpan.FromMinutes(2);

    private readonly Scratch settings = new();
    private readonly Process process;
    private readonly Timer watchdog;
    private readonly string? session;
    private int lastId;
    private bool isLoaded;

    public Browser(string page, int width = 1400, int height = 1000, bool isDark = false)
    {
        // The protocol is on descriptors 3 and 4. Chromium refuses to start its sandbox as root.
        string[] words =
        [
            "-c", "exec chromium \"$@\" 3<&0 4>&1 </dev/null >/dev/null 2>&1", "bash", "--headless", "--disable-gpu",
            "--remote-debugging-pipe", "--disable-quic", "--no-first-run", "--disable-background-networking",
            "--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND",
            $"--user-data-dir={settings.Folder}", .. Environment.IsPrivilegedProcess ? ["--no-sandbox"] : (string[])[],
        ];
        process = Process.Start(
            new ProcessStartInfo("/bin/bash", words) { RedirectStandardInput = true, RedirectStandardOutput = true })!;
        watchdog = new Timer(_ => process.Kill(entireProcessTree: true), null, TimeLimit, Timeout.InfiniteTimeSpan);

        var targetId = Send("Target.createTarget", new { url = "about:blank" }).GetProperty("targetId");
        session = Send("Target.attachToTarget", new { targetId, flatten = true }).GetProperty("sessionId").GetString();
        foreach (var domain in (string[])["Page", "Runtime", "Network", "Log"])
        {
            Send($"{domain}.enable", new { });
        }

        Send("Emulation.setDeviceMetricsOverride", new { width, height, deviceScaleFactor = 1, mobile = false });
        var scheme = new { name = "prefers-color-scheme", value = isDark ? "dark" : "light" };
        Send("Emulation.setEmulatedMedia", new { features = new[] { scheme } });
        Open(page);
    }

    /// <summary>Uncaught exceptions, and errors on the console, such as breaches of a page's policy.</summary>
    public List<string> Errors { get; } = [];

    /// <summary>The addresses that the current page has asked for, its own first.</summary>
    public List<string> Requests { get; } = [];

    /// <summary>Shows another file, and waits until it has loaded.</summary>
    public void Open(string page)
    {
        isLoaded = false;
        Requests.Clear();
        Send("Page.navigate", new { url = new Uri(page).AbsoluteUri });
        while (!isLoaded)
        {
            Receive();
        }
    }

    /// <summary>The value of a JavaScript expression, or of its promise.</summary>
    public T Evaluate<T>(string expression)
    {
        var reply = Send("Runtime.evaluate", new { expression, returnByValue = true, awaitPromise = true });
        Assert.False(reply.TryGetProperty("exceptionDetails", out var problem), $"{expression} threw {problem}");
        return reply.GetProperty("result").GetProperty("value").Deserialize<T>()!;
    }

    /// <summary>The text of each element that a CSS selector matches.</summary>
    public string[] Texts(string selector) =>
        Evaluate<string[]>($"[...document.querySelectorAll({Quote(selector)})].map(e => e.textContent)");

    /// <summary>Clicks with the mouse on the first element that matches a CSS selector and holds some text.</summary>
    public void Click(string selector, string text = "")
    {
        var point = Evaluate<double[]>($$"""
            {
                const e = [...document.querySelectorAll({{Quote(selector)}})]
                    .find(e => e.textContent.includes({{Quote(text)}}));
                e.scrollIntoView({ block: 'nearest' });
                const box = e.getBoundingClientRect();
                [box.x + box.width / 2, box.y + box.height / 2]
            }
            """);
        foreach (var type in (string[])["mousePressed", "mouseReleased"])
        {
            Send("Input.dispatchMouseEvent", new { type, x = point[0], y = point[1], button = "left", clickCount = 1 });
        }
    }

    /// <summary>Types into the first element that a CSS selector matches.</summary>
    public void Type(string selector, string text)
    {
        Click(selector);
        Send("Input.insertText", new { text });
    }

    /// <summary>What the window shows, as PNG.</summary>
    public byte[] Screenshot() => Send("Page.captureScreenshot", new { }).GetProperty("data").GetBytesFromBase64();

    public void Dispose()
    {
        // Chromium ends when its pipe is closed; failing that, the watchdog ends it.
        process.StandardInput.Close();
        process.WaitForExit();
        watchdog.Dispose();
        process.Dispose();
        settings.Dispose();
    }

    private static string Quote(string text) => JsonSerializer.Serialize(text);

    private JsonElement Send(string method, object parameters)
    {
        var id = ++lastId;
        object message = session is null
            ? new { id, method, @params = parameters }
            : new { id, method, @params = parameters, sessionId = session };
        process.StandardInput.Write($"{JsonSerializer.Serialize(message)}\0");
        while (true)
        {
            var reply = Receive();
            if (reply.TryGetProperty("id", out var answered) && answered.GetInt32() == id)
            {
                Assert.True(reply.TryGetProperty("result", out var result), $"{method} failed: {reply}");
                return result;
            }
        }
    }

    private JsonElement Receive()
    {
        var text = new StringBuilder();
        for (int next; (next = process.StandardOutput.Read()) != 0; text.Append((char)next))
        {
            Assert.True(next > 0, "Chromium is not installed, has ended, or ran out of time.");
        }

        var message = JsonElement.Parse(text.ToString());
        if (message.TryGetProperty("method", out var name))
        {
            Note(name.GetString()!, message.GetProperty("params"));
        }

        return message;
    }

    private void Note(string name, JsonElement details)
    {
        switch (name)
        {
            case "Page.loadEventFired":
                isLoaded = Requests.Count > 0;
                break;
            case "Network.requestWillBeSent":
                Requests.Add(details.GetProperty("request").GetProperty("url").GetString()!);
                break;
            case "Page.javascriptDialogOpening":
                Assert.Fail($"The page opened a dialog: {details}");
                break;
            case "Runtime.exceptionThrown":
            case "Runtime.consoleAPICalled" when details.GetProperty("type").ValueEquals("error"):
            case "Log.entryAdded" when details.GetProperty("entry").GetProperty("level").ValueEquals("error"):
                Errors.Add(details.ToString());
                break;
        }
    }
}
