"""Reading a report back."""

import base64
import html
import re
from pathlib import Path
from xml.etree import ElementTree


def page_of(folder):
    return Path(folder, "report.html").read_text(encoding="utf-8")


def in_view(page):
    return re.sub("(?s)<details.*?</details>", "", page)


def findings(folder):
    return html.unescape(" ".join(re.findall(r'class="finding">(.*?)</p>', page_of(folder))))


def warnings(folder):
    """Those at the top, each as one text."""
    found = re.findall('class="warning">(.*?)</p>', page_of(folder))
    return [html.unescape(each.replace("</summary><p>", " ")) for each in found]


def headings(folder):
    return list(map(html.unescape, re.findall("<h[12]>(.*)</h", page_of(folder))))


def keys(folder):
    """Each key figure, as one text."""
    found = re.findall('class="key">(.*)</div>', page_of(folder))
    return [html.unescape(re.sub("<.*?>", "", key)) for key in found]


def rows(folder, caption):
    table = re.search(f"(?s)<caption>{caption}</caption>.*?</table>", page_of(folder))[0]
    lines = re.findall("<tr>(<td.*)</tr>", table)
    return [list(map(html.unescape, re.findall("<td.*?>(.*?)</td>", line))) for line in lines]


def figure_texts(folder):
    images = map(base64.b64decode, re.findall(r'svg\+xml;base64,([^"]+)', page_of(folder)))
    return {text for image in images for text in ElementTree.fromstring(image).itertext()}
